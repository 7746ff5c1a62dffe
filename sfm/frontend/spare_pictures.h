#pragma once

#include <map>

#include "sfm/frontend/frame_intake.h"

namespace ekfsfm {

// Keeps small copies of the photographs on either side of a step that was hard to follow. If the
// view graph lacks an edge there at the end, they give the features of their warped views.
class SparePictures {
 public:
  // For each frame that gets SIFT.
  void Note(ViewId view, const MappingFrame& frame, bool was_hard);

  // To the views of these pairs that it has a picture of, once.
  void AddWarpedFeatures(std::span<const ViewPair> pairs, const FeatureOptions& options, Map& map);

 private:
  void Keep(ViewId view, MappingFrame frame);

  ViewId last_view_ = kNone;
  MappingFrame last_;
  std::map<ViewId, MappingFrame> kept_;
  size_t bytes_ = 0;
};

}  // namespace ekfsfm

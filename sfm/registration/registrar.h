#pragma once

#include "pose/filter/pose_filter.h"
#include "pose/single_view/pnp_solver.h"
#include "sfm/loops/place_index.h"
#include "sfm/matching/klt.h"

namespace ekfsfm {

struct RegistrationOptions {
  Preset preset = Preset::kDefault;
  // A single-frame solver to compare with, in place of EKFPnP.
  PnpSolver rival = nullptr;
  // The fewest map points that a pose may rest on.
  int min_inliers = 20;
  std::uint32_t seed = 0;
};

struct Registration {
  FilterStep step;
  std::vector<PointMatch> inliers;
  // The keyframe whose surroundings it was matched to.
  ViewId keyframe = kNone;
  // With the paper's preset, all its verified matches to that keyframe.
  std::vector<Match> keyframe_matches = {};
  // It was found by looking through the whole map.
  bool relocalised = false;
};

// An image whose map points can be followed into the next frames.
struct FlowSource {
  FlowSource(const Map& map, ViewId view, const cv::Mat& grey);

  KltImage image;
  std::vector<Keypoint> keypoints;
  std::vector<PointId> points;
};

// Walks along the sequence with one filter, and registers each view against the map.
//
//   if (const auto registration = registrar.ByFeatures(view)) registrar.Commit(*registration);
class Registrar {
 public:
  enum class Direction { kForwards, kBackwards };

  Registrar(const Map& map, const PlaceIndex& index, const RegistrationOptions& options,
            Direction direction = Direction::kForwards);

  // Searches near the prediction, then in the last keyframe, then in the whole map.
  std::optional<Registration> ByFeatures(ViewId view);

  // Follows the source's points from where the filter predicts them, and returns them in
  // `followed`.
  std::optional<Registration> ByFlow(ViewId view, const FlowSource& source, const cv::Mat& grey,
                                     Features& followed);

  // Keeps the result of the last call above.
  void Commit(const Registration& registration);

  // Passes over a view that has its pose already.
  void Visit(ViewId view);

  // Follows a change of the map, which has left the camera at `keyframe`.
  void MoveTo(ViewId keyframe, double scale_change);

  void SetKeyframe(ViewId keyframe) { keyframe_ = keyframe; }
  void Reset();
  [[nodiscard]] ViewId Keyframe() const { return keyframe_; }
  [[nodiscard]] const FilterStep& Last() const { return filter_.Last(); }

 private:
  [[nodiscard]] double TimeOf(ViewId view) const;
  [[nodiscard]] std::vector<PointId> PointsAround(ViewId keyframe) const;
  std::optional<Registration> Fit(ViewId view, const Features& features, ViewId keyframe,
                                  std::span<const PointMatch> matches,
                                  const std::optional<Rigid3>& hint);
  std::optional<Registration> NearPrediction(ViewId view);
  std::optional<Registration> FromKeyframe(ViewId view, size_t strongest);
  std::optional<Registration> AsPublished(ViewId view);
  std::optional<Registration> Relocalise(ViewId view, size_t inliers_to_beat);
  // Matches again from the pose found, and updates the same prediction with all that turns up.
  std::optional<Registration> Densify(ViewId view, Registration rough);

  const Map& map_;
  const PlaceIndex& index_;
  RegistrationOptions options_;
  Direction direction_;
  PoseFilter filter_;
  ViewId keyframe_ = kNone;
};

}  // namespace ekfsfm

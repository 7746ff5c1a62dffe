#pragma once

#include "ekfsfm/sfm/saved_map.h"
#include "sfm/features/extractor.h"
#include "sfm/scene/map.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

// A recording that a map holds frames of.
struct MappedCapture {
  // Absolute paths. Empty for what cannot be read again, such as a stream.
  std::string input = {};
  std::string folder = {};
  bool is_video = false;
  bool has_times = true;
  int sequence_length = 0;
  int stride = 1;
  std::string camera_source = {};
  std::string gps_source = {};
  // About the input.
  std::vector<std::string> warnings = {};
};

struct MappedFrame {
  int capture = 0;
  std::string name = {};
  // Both as its capture has them. A view's own time only orders it among the others.
  int index = 0;
  double time = 0;
  // Of its pixels.
  std::uint32_t fingerprint = 0;
  // kNone if it could not be read, and then why.
  ViewId view = kNone;
  std::string problem = {};
  // Of a rig: the camera's number, and the file if the name does not lead there from the folder.
  int camera = 0;
  std::string file = {};
};

// Where a map's views came from.
struct Provenance {
  // For frames that a program hands over one by one, as the capture that was added last.
  void AddFrame(double time, ViewId view);
  // For a further camera of the frame that was added last.
  void AddCompanion(double time, ViewId view, int camera);

  std::vector<MappedCapture> captures = {};
  // By capture, then by index, and then by camera.
  std::vector<MappedFrame> frames = {};
  // Of the GPS fixes: latitude, longitude and height.
  std::optional<Eigen::Vector3d> origin = {};
};

// What a SavedMap holds.
struct StoredMap {
  static SavedMap Share(StoredMap stored);
  // These two throw std::invalid_argument for one that has been moved from.
  static const StoredMap& Of(const SavedMap& saved);
  static StoredMap Take(SavedMap saved);

  // Drops the points that were erased, and numbers the submaps as their models.
  void Tidy();

  Map map = {};
  // By submap.
  std::vector<World> worlds = {};
  Provenance provenance = {};
  SiftKind sift = SiftKind::kNative;
  // Without the seconds.
  MappingStatistics statistics = {};
};

// The first reason why no Map could be made of these contents, if there is one.
std::optional<std::string> FindFlaw(const MapContents& map, const Provenance& provenance);

// The views that KLT placed.
int CountFollowed(const Map& map);

// Gives an earlier map the usual camera and the shutter of `fresh`, which has no views yet.
void PrepareForNewFrames(const Map& fresh, Map& earlier);

}  // namespace ekfsfm

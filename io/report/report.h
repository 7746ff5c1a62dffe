#pragma once

#include <span>

#include "io/base/json.h"
#include "io/geometry/frustum.h"

namespace ekfsfm {

// What the report shows of a frame that is selected. Either may be empty.
struct FramePicture {
  // A JPEG file.
  std::string_view thumbnail = {};
  // The image's path from the report's folder.
  std::string_view file = {};
};

// What the report draws, all in one world frame.
struct ReportScene {
  std::span<const ScenePoint> points;
  std::span<const PoseEstimate> poses;
  // One for each of the poses.
  std::span<const Frustum> frusta;
  std::span<const Frustum> true_frusta;
  // One for each of the summary's frames, or none.
  std::span<const FramePicture> pictures = {};
};

// More points than this are thinned evenly, which keeps the view smooth.
constexpr size_t kMaxReportPoints = 200'000;

// One page that needs no network. `summary` is what summary.json holds.
std::string FormatReport(const Json& summary, const ReportScene& scene);

}  // namespace ekfsfm

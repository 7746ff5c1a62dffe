#pragma once

#include "sfm/pipelines/mapping_options.h"

// Makes a map of a model that has poses and points, but no descriptors.
namespace ekfsfm {

// The frames that are far enough apart to be keyframes, in ascending order.
std::vector<int> FramesToDescribe(const Reconstruction& scene, const KeyframeOptions& options);

// A keyframe for each of those frames, given their features. The model's points get the
// descriptors of the keypoints that lie where it saw them. Another detector's points often have
// none there, so the free keypoints are triangulated too. No pose changes.
Map DescribeScene(const Reconstruction& scene, std::span<const int> frames,
                  std::vector<Features> features, const MappingOptions& options);

}  // namespace ekfsfm

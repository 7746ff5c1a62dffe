#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "ekfsfm/io/error.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/dense/fusion.h"
#include "sfm/dense/surface_mesh.h"

namespace ekfsfm {

// These add `origin` to every position. Unless it is zero, they write positions as doubles.

// `next_points` gives some of the `count` at each call.
void WriteDensePly(const Path& file, std::int64_t count, const Eigen::Vector3d& origin,
                   const std::function<std::vector<DensePoint>()>& next_points);

// `colours` are BGR.
std::string FormatMeshPly(const SurfaceMesh& mesh, std::span<const cv::Vec3b> colours,
                          const Eigen::Vector3d& origin);

// Reads what WriteDensePly() wrote, a piece at a time. Throws FileError unless it has `count`
// points.
void ForEachDensePoint(const Path& file, std::int64_t count,
                       const std::function<void(const ScenePoint&)>& visit);

}  // namespace ekfsfm

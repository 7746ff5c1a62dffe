#include "sfm/dense/signed_distance.h"

#include <algorithm>
#include <span>

#include "sfm/util/simd.h"

namespace ekfsfm {
namespace {

// In voxels, or in a sample's own spacing or sigma where that is larger.
constexpr float kTruncation = 3;

// For passing over the bricks that a view does not see.
class FurthestDepths {
 public:
  explicit FurthestDepths(const DepthMap& map)
      : camera_(map.camera), tiles_(camera_.height / kTile + 1, camera_.width / kTile + 1, 0.0F) {
    for (int y = 0; y < camera_.height; ++y) {
      for (int x = 0; x < camera_.width; ++x) {
        const DepthSample& sample = map.samples[y * camera_.width + x];
        if (!sample.IsKnown()) continue;
        float& tile = tiles_(y / kTile, x / kTile);
        tile = std::max(tile,
                        sample.DepthRatio(camera_.RayAt(x, y)) * (1 + kTruncation * sample.sigma));
      }
    }
  }

  // Whether any surface lies in or behind this ball, in the camera's axes.
  [[nodiscard]] bool Reach(const Eigen::Vector3f& middle, float radius) const {
    const float nearest = middle.z() - radius;
    if (nearest <= 0) return false;
    const Eigen::Array2f at = camera_.Project(middle);
    const float reach =
        std::max(camera_.fx, camera_.fy) * radius / nearest * middle.norm() / middle.z() + 1;
    const Eigen::Array2f size(tiles_.cols, tiles_.rows);
    const Eigen::Array2i low = ((at - reach) / kTile).max(0).min(size).cast<int>();
    const Eigen::Array2i high = ((at + reach) / kTile + 1).max(0).min(size).cast<int>();
    for (int y = low.y(); y < high.y(); ++y) {
      for (int x = low.x(); x < high.x(); ++x) {
        if (tiles_(y, x) > nearest) return true;
      }
    }
    return false;
  }

 private:
  static constexpr int kTile = 4;

  const DenseCamera& camera_;
  cv::Mat1f tiles_;
};

void AddToBrick(const DepthMap& map, float far, float unit, BrickDistances& distances) {
  // At a glancing angle, a plane says little of what lies behind it.
  constexpr float kMinFacing = 0.4F;
  const float size = distances.brick.VoxelSize(unit);
  const Eigen::Matrix3f steps = size * map.camera.rotation;
  const Eigen::Vector3f first =
      map.camera.ToCamera((distances.brick.FirstVoxel().cast<float>() + 0.5F) * size);
  const float spacing = 1 / map.camera.fx;
  for (int row = 0; row < Brick::kSide * Brick::kSide; ++row) {
    const auto [z, y] = std::div(row, Brick::kSide);
    Eigen::Vector3f point = first + steps.col(1) * y + steps.col(2) * z;
    for (int x = 0; x < Brick::kSide; ++x, point += steps.col(0)) {
      const DepthSample* sample = map.SampleAt(point);
      if (sample == nullptr || point.z() > far) continue;
      const float product = sample->plane.dot(point);
      const float range = point.norm();
      const float facing = product / (range * sample->plane.norm());
      if (facing <= 0) continue;
      const float distance = (1 / product - 1) * range * std::max(facing, kMinFacing);
      const float blur = std::max(size, std::max(spacing, sample->sigma) * range);
      const float truncation = kTruncation * blur;
      if (distance < -truncation) continue;
      const float sharpness = size / (range * (sample->sigma + spacing / 2));
      const float weight =
          facing * sharpness * sharpness * std::min(1.0F, 1.5F * (1 + distance / truncation));
      distances.sums[row * Brick::kSide + x] += weight * std::min(distance, truncation);
      distances.weights[row * Brick::kSide + x] += weight;
    }
  }
}

}  // namespace

void AddDistances(const DepthMap& map, float far, float unit, std::span<BrickDistances> bricks) {
  const FurthestDepths furthest(map);
  for (BrickDistances& distances : bricks) {
    const Eigen::AlignedBox3f box = distances.brick.Box(unit);
    if (furthest.Reach(map.camera.ToCamera(box.center()), box.diagonal().norm() / 2))
      AddToBrick(map, far, unit, distances);
  }
}

}  // namespace ekfsfm

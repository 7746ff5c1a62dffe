#include "sfm/dense/signed_distance.h"

#include <algorithm>
#include <span>

#include "sfm/dense/projection_kernels.h"

namespace ekfsfm {
namespace {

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

}  // namespace

void AddDistances(const DepthMap& map, float far, float unit, std::span<BrickDistances> bricks) {
  const FurthestDepths furthest(map);
  for (BrickDistances& distances : bricks) {
    const Eigen::AlignedBox3f box = distances.brick.Box(unit);
    if (furthest.Reach(map.camera.ToCamera(box.center()), box.diagonal().norm() / 2))
      ProjectBrick(map, far, unit, distances);
  }
}

}  // namespace ekfsfm

#include "sfm/dense/blocks.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <set>
#include <span>
#include <unordered_set>
#include <utility>
#include <vector>

#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// Neighbouring samples share most of their windows.
constexpr float kVoxelOverSpacing = 1.2F;

// At the median of the longest side, until each part is small enough.
void CutIntoBlocks(std::span<Brick> bricks, std::vector<std::span<Brick>>& blocks) {
  constexpr size_t kMaxBricks = 3000;
  if (bricks.size() <= kMaxBricks) return blocks.push_back(bricks);
  Eigen::AlignedBox3f box;
  for (const Brick& brick : bricks) box.extend(brick.Box(1));
  int axis = 0;
  box.sizes().maxCoeff(&axis);
  std::ranges::sort(bricks, {},
                    [&](const Brick& brick) { return std::pair(brick.at[axis], brick.at); });
  CutIntoBlocks(bricks.first(bricks.size() / 2), blocks);
  CutIntoBlocks(bricks.subspan(bricks.size() / 2), blocks);
}

// False only if the box lies wholly beyond one side of the frustum.
bool MaySee(const DenseCamera& camera, float far, const Eigen::AlignedBox3f& box) {
  Eigen::Array<bool, 6, 1> is_within = Eigen::Array<bool, 6, 1>::Constant(false);
  for (int k = 0; k < 8; ++k) {
    const Eigen::Vector3f at =
        camera.Intrinsics() * camera.ToCamera(box.corner(Eigen::AlignedBox3f::CornerType(k)));
    const Eigen::Array<float, 6, 1> inside(
        at.x() + at.z(), at.y() + at.z(), (camera.width + 1) * at.z() - at.x(),
        (camera.height + 1) * at.z() - at.y(), at.z(), far - at.z());
    is_within = is_within || inside > 0;
  }
  return is_within.all();
}

}  // namespace

float UsualVoxelSize(const Workspace& workspace, int views) {
  std::vector<double> spacings;
  for (int view = 0; view < views; ++view) {
    std::vector<double> depths;
    for (const auto& seed : workspace.Get<Eigen::Vector3f>(Workspace::Part::kSeeds, view))
      depths.push_back(seed.z());
    spacings.push_back(Median(depths) /
                       workspace.Get<DenseCamera>(Workspace::Part::kCamera, view)[0].Halved().fx);
  }
  return static_cast<float>(kVoxelOverSpacing * Median(spacings));
}

std::vector<Brick> BricksAround(std::span<const DensePoint> points, float unit) {
  // In voxels.
  constexpr float kReach = 1.5;
  constexpr float kMaxCoordinate = 1 << 20;
  std::vector<Brick> bricks;
  std::pair<Brick, Brick> previous = {{Brick::kFinestLevel - 1}, {}};
  for (const DensePoint& point : points) {
    // A voxel that is finer than the noise would hold only that.
    const float wanted = std::max(kVoxelOverSpacing * point.spacing, 2 * point.sigma) / unit;
    const int level =
        std::max(Brick::kFinestLevel, std::ilogb(wanted * std::numbers::sqrt2_v<float>));
    const Eigen::Array3f voxel = point.position / std::ldexp(unit, level);
    if (level > Brick::kCoarsestLevel || !(voxel.abs().maxCoeff() < kMaxCoordinate)) continue;
    const auto brick_at = [&](float offset) {
      const Eigen::Array3i at = ((voxel + offset) / Brick::kSide).floor().cast<int>();
      return Brick{level, {at.x(), at.y(), at.z()}};
    };
    const std::pair corners(brick_at(-kReach), brick_at(kReach));
    if (std::exchange(previous, corners) == corners) continue;
    const auto& [low, high] = corners;
    for (int x = low.at[0]; x <= high.at[0]; ++x) {
      for (int y = low.at[1]; y <= high.at[1]; ++y) {
        for (int z = low.at[2]; z <= high.at[2]; ++z) bricks.push_back({level, {x, y, z}});
      }
    }
  }
  const std::unordered_set<Brick, Brick::Hash> distinct(bricks.begin(), bricks.end());
  bricks.assign(distinct.begin(), distinct.end());
  std::sort(bricks.begin(), bricks.end());
  return bricks;
}

int PlanBlocks(const Workspace& workspace, std::span<const DenseCamera> cameras,
               const std::optional<Orbit>& orbit, size_t triangles) {
  using Part = Workspace::Part;
  const float unit = workspace.Get<float>(Part::kVoxelSize, 0)[0];
  std::set<Brick> distinct;
  for (int view = 0; view < std::ssize(cameras); ++view) {
    for (const Brick& brick : workspace.Get<Brick>(Part::kViewBricks, view)) {
      if (!orbit || orbit->MayHold(brick.Box(unit).center())) distinct.insert(brick);
    }
  }
  std::vector<Brick> bricks(distinct.begin(), distinct.end());
  std::vector<std::span<Brick>> blocks;
  for (auto first = bricks.begin(); first != bricks.end();) {
    const auto end = std::ranges::upper_bound(first, bricks.end(), first->level, {}, &Brick::level);
    CutIntoBlocks({first, end}, blocks);
    first = end;
  }
  std::vector<float> fars(cameras.size());
  for (int view = 0; view < std::ssize(cameras); ++view)
    fars[view] = workspace.Get<float>(Part::kFar, view)[0];
  std::vector<Eigen::AlignedBox3f> boxes(blocks.size());
  for (size_t block = 0; block < blocks.size(); ++block) {
    for (const Brick& brick : blocks[block]) boxes[block].extend(brick.Box(unit));
  }
  for (int block = 0; block < std::ssize(blocks); ++block) {
    const std::vector<Brick> own(blocks[block].begin(), blocks[block].end());
    const Eigen::Vector3f margin = Eigen::Vector3f::Constant(2 * own[0].VoxelSize(unit));
    const Eigen::AlignedBox3f reach(boxes[block].min() - margin, boxes[block].max() + margin);
    Eigen::AlignedBox3f needed = reach;
    std::vector<Brick> near;
    for (size_t other = 0; other < blocks.size(); ++other) {
      if (!reach.intersects(boxes[other])) continue;
      for (const Brick& brick : blocks[other]) {
        if (!reach.intersects(brick.Box(unit))) continue;
        near.push_back(brick);
        needed.extend(brick.Box(unit));
      }
    }
    std::vector<int> views;
    for (int view = 0; view < std::ssize(cameras); ++view) {
      if (MaySee(cameras[view], fars[view], needed)) views.push_back(view);
    }
    workspace.Put(Part::kOwnBricks, block, own);
    workspace.Put(Part::kNearBricks, block, near);
    workspace.Put(Part::kBlockViews, block, views);
    workspace.Put(Part::kBlockShare, block, std::vector{triangles * own.size() / bricks.size()});
  }
  return static_cast<int>(blocks.size());
}

}  // namespace ekfsfm

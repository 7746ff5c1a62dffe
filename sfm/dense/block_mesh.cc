#include "sfm/dense/block_mesh.h"

#include <algorithm>
#include <array>
#include <bitset>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "sfm/dense/marching_cubes.h"
#include "sfm/dense/signed_distance.h"
#include "sfm/dense/surface_mesh.h"

namespace ekfsfm {
namespace {

Eigen::Array3i ShiftedRight(const Eigen::Array3i& numbers, int shift) {
  return {numbers.x() >> shift, numbers.y() >> shift, numbers.z() >> shift};
}

// Of the 27 around and with a brick, x fastest.
Brick NeighbourOf(const Brick& brick, int k) {
  return {brick.level,
          {brick.at[0] + k % 3 - 1, brick.at[1] + k / 3 % 3 - 1, brick.at[2] + k / 9 - 1}};
}

// The finest voxel at some place.
struct Leaf {
  // NaN if it is unknown, or of a finer level than the block's.
  float distance = std::numeric_limits<float>::quiet_NaN();
  int level = 0;
  Eigen::Array3i voxel = Eigen::Array3i::Zero();
};

// The bricks of one level, and of the others what touches them.
class BlockVolume {
 public:
  BlockVolume(std::span<const Brick> own, std::span<const Brick> near) {
    const int level = own[0].level;
    const std::unordered_set<Brick, Brick::Hash> all(near.begin(), near.end());
    for (const Brick& brick : near) {
      if (brick.level < level) Cover(brick, level);
    }
    std::unordered_map<Brick, int, Brick::Hash> numbers;
    for (const Brick& brick : own) {
      for (int k = 0; k < 27; ++k) {
        const Brick place = NeighbourOf(brick, k);
        if (holders_.contains(place)) continue;
        for (int coarser = level; coarser <= Brick::kCoarsestLevel; ++coarser) {
          if (!all.contains(place.Above(coarser))) continue;
          holders_[place] = numbers.try_emplace(place.Above(coarser), numbers.size()).first->second;
          break;
        }
      }
    }
    bricks.resize(numbers.size());
    for (const auto& [brick, number] : numbers) bricks[number].brick = brick;
  }

  // A brick's voxels with one more on every side, x fastest.
  static constexpr int kSide = Brick::kSide + 2;
  using Leaves = std::array<Leaf, kSide * kSide * kSide>;

  void FindLeaves(const Brick& brick, Leaves& leaves) const {
    std::array<const BrickDistances*, 27> holders = {};
    std::array<const std::bitset<Brick::kVoxels>*, 27> covers = {};
    for (int k = 0; k < 27; ++k) {
      const Brick place = NeighbourOf(brick, k);
      if (const auto found = holders_.find(place); found != holders_.end())
        holders[k] = &bricks[found->second];
      if (const auto found = covers_.find(place); found != covers_.end())
        covers[k] = &found->second;
    }
    for (int i = 0; i < std::ssize(leaves); ++i) {
      const Eigen::Array3i local(i % kSide - 1, i / kSide % kSide - 1, i / (kSide * kSide) - 1);
      const Eigen::Array3i side = ShiftedRight(local, Brick::kShift) + 1;
      const int k = side.x() + 3 * side.y() + 9 * side.z();
      Leaf& leaf = leaves[i] = {};
      if (holders[k] == nullptr ||
          (covers[k] != nullptr && (*covers[k])[Brick::IndexOfVoxel(local)]))
        continue;
      leaf.level = holders[k]->brick.level;
      leaf.voxel = ShiftedRight(brick.FirstVoxel() + local, leaf.level - brick.level);
      leaf.distance = holders[k]->At(Brick::IndexOfVoxel(leaf.voxel));
    }
  }

  std::vector<BrickDistances> bricks;

 private:
  void Cover(const Brick& fine, int level) {
    const int shift = level - fine.level;
    const int count = std::max(1, Brick::kSide >> shift);
    const Eigen::Array3i first = ShiftedRight(fine.FirstVoxel(), shift);
    std::bitset<Brick::kVoxels>& cover = covers_[fine.Above(level)];
    for (int i = 0; i < count * count * count; ++i)
      cover.set(Brick::IndexOfVoxel(
          first + Eigen::Array3i(i % count, i / count % count, i / count / count)));
  }

  // By the places of the block's level: the finest of `bricks` there, and the voxels that a finer
  // level has.
  std::unordered_map<Brick, int, Brick::Hash> holders_;
  std::unordered_map<Brick, std::bitset<Brick::kVoxels>, Brick::Hash> covers_;
};

// Nothing if the distance jumps, as it does from the shadow of an edge to the free space beside it.
std::optional<SurfaceVertex> ZeroCrossing(const Leaf& inside, const Leaf& outside, float unit) {
  constexpr float kMaxSlope = 3.5F;
  // Keeps the vertices of different edges apart.
  constexpr float kMinShare = 0.02F;
  const auto size = [&](const Leaf& leaf) {
    return unit * static_cast<float>(1 << (leaf.level - Brick::kFinestLevel)) /
           (1 << -Brick::kFinestLevel);
  };
  const float spacing = std::max(size(inside), size(outside));
  const float rise = outside.distance - inside.distance;
  if (rise > kMaxSlope * spacing) return std::nullopt;
  const Eigen::Vector3f from = (inside.voxel.cast<float>() + 0.5F) * size(inside);
  const Eigen::Vector3f to = (outside.voxel.cast<float>() + 0.5F) * size(outside);
  return SurfaceVertex{
      from + std::clamp(-inside.distance / rise, kMinShare, 1 - kMinShare) * (to - from), spacing};
}

// Schaefer and Warren's dual marching cubes: the eight leaves round a voxel's corner make a cube,
// in which a larger one stands several times. It belongs to the brick of the first of the finest.
void MarchBrick(const Brick& brick, const BlockVolume::Leaves& leaves, float unit,
                SurfaceMesh& mesh) {
  constexpr int kSide = BlockVolume::kSide;
  constexpr int kCubes = kSide - 1;
  for (int cube = 0; cube < kCubes * kCubes * kCubes; ++cube) {
    const Leaf* first = &leaves[cube % kCubes + cube / kCubes % kCubes * kSide +
                                cube / (kCubes * kCubes) * kSide * kSide];
    const auto corner = [&](int k) -> const Leaf& {
      return first[(k & 1) + (k >> 1 & 1) * kSide + (k >> 2) * kSide * kSide];
    };
    int inside = 0;
    int outside = 0;
    for (int k = 0; k < 8; ++k) {
      inside |= static_cast<int>(corner(k).distance < 0) << k;
      outside |= static_cast<int>(corner(k).distance >= 0) << k;
    }
    if (inside == 0 || outside == 0 || (inside | outside) != 255) continue;
    int finest = 0;
    while (corner(finest).level != brick.level) ++finest;
    if ((ShiftedRight(corner(finest).voxel, Brick::kShift) != Eigen::Array3i(brick.at.data()))
            .any())
      continue;
    for (const std::array<CubeEdge, 3>& edges : TrianglesOfCube(inside)) {
      const auto count = static_cast<std::uint32_t>(mesh.vertices.size());
      for (const auto& [in, out] : edges) {
        if (const auto vertex = ZeroCrossing(corner(in), corner(out), unit))
          mesh.vertices.push_back(*vertex);
      }
      if (mesh.vertices.size() == count + 3)
        mesh.triangles.push_back({count, count + 1, count + 2});
    }
  }
}

SurfaceMesh SurfaceOfBlock(const Workspace& workspace, int block, std::span<const Brick> own,
                           float unit) {
  using Part = Workspace::Part;
  BlockVolume volume(own, workspace.Get<Brick>(Part::kNearBricks, block));
  for (const int view : workspace.Get<int>(Part::kBlockViews, block))
    AddDistances(DepthMap(workspace, Part::kGrownDepths, view),
                 workspace.Get<float>(Part::kFar, view)[0], unit, volume.bricks);
  SurfaceMesh mesh;
  BlockVolume::Leaves leaves;
  for (const Brick& brick : own) {
    volume.FindLeaves(brick, leaves);
    MarchBrick(brick, leaves, unit, mesh);
  }
  mesh.Weld();
  return mesh;
}

}  // namespace

void MeshBlock(const Workspace& workspace, int block) {
  using Part = Workspace::Part;
  // In voxels: what is lost in the noise, and what a mesh of limited size may lose at the most.
  constexpr float kUnseenError = 0.1F;
  constexpr float kMaxError = 4;
  const float unit = workspace.Get<float>(Part::kVoxelSize, 0)[0];
  const auto own = workspace.Get<Brick>(Part::kOwnBricks, block);
  SurfaceMesh mesh = SurfaceOfBlock(workspace, block, own, unit);
  mesh.Simplify(0, kUnseenError * own[0].VoxelSize(unit), true);
  mesh.Simplify(workspace.Get<size_t>(Part::kBlockShare, block)[0],
                kMaxError * own[0].VoxelSize(unit), true);
  workspace.Put(Part::kVertices, block, mesh.vertices);
  workspace.Put(Part::kTriangles, block, mesh.triangles);
}

}  // namespace ekfsfm

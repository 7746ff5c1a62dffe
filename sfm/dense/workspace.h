#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace ekfsfm {

// Where the tasks of a dense reconstruction leave their arrays for each other, so that no process
// holds more than a few views' worth. Any thread may use it.
class Workspace {
 public:
  // What an array holds. Each is numbered by its view, or by its block.
  enum class Part {
    kCamera,       // DenseCamera, of the picture
    kPicture,      // cv::Vec4b: blue, green, red, and zero where it is masked
    kSeeds,        // Eigen::Vector3f: sparse points in the camera's axes
    kNeighbours,   // int: views, the best to match with first
    kRawDepths,    // DepthSample
    kDepths,       // DepthSample, where other views agree
    kGrownDepths,  // DepthSample: those, and what goes on smoothly from them
    kFar,          // float: beyond this depth, the view says nothing of any voxel
    kPoints,       // DensePoint
    kViewBricks,   // Brick: those that the view's points lie in
    kVoxelSize,    // float: of level 0. There is only one.
    kOwnBricks,    // Brick
    kNearBricks,   // Brick: the block's own, and all that may touch them
    kBlockViews,   // int
    kBlockShare,   // size_t: the most triangles that the block may keep
    kVertices,     // SurfaceVertex
    kTriangles,    // Triangle
  };

  Workspace() = default;
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  virtual ~Workspace() = default;

  template <typename Item>
  void Put(Part part, int index, const std::vector<Item>& items) const {
    Write(part, index, std::as_bytes(std::span(items)));
  }

  template <typename Item>
  [[nodiscard]] std::vector<Item> Get(Part part, int index) const {
    std::vector<Item> items(SizeOf(part, index) / sizeof(Item));
    Read(part, index, std::as_writable_bytes(std::span(items)));
    return items;
  }

  virtual void Write(Part part, int index, std::span<const std::byte> bytes) const = 0;
  virtual void Read(Part part, int index, std::span<std::byte> bytes) const = 0;
  [[nodiscard]] virtual size_t SizeOf(Part part, int index) const = 0;
  virtual void Erase(Part part, int index) const = 0;
};

}  // namespace ekfsfm

#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "sfm/dense/atlas.h"
#include "sfm/dense/orbit.h"
#include "sfm/dense/pictures.h"

namespace ekfsfm {

// The work that is done once for each view or block, in this order. One kind's tasks need only the
// workspace and nothing of each other, so any process can do them.
enum class DenseTask { kDepths, kFusion, kPoints, kBricks, kBlock };

void RunDenseTask(const Workspace& workspace, DenseTask task, int index);

// Whoever has the frames and the workers.
struct DenseHost {
  // Calls `visit` with the place of each of these frames in the list, and its pixels, on any
  // thread.
  std::function<void(std::span<const int> frames,
                     const std::function<void(size_t, const DenseFrame&)>& visit)>
      read_frames;
  // Has RunDenseTask() called for each index below `count`, and calls `on_done` after each. Unless
  // it is set, that is on this process's threads.
  std::function<void(DenseTask task, int count, const std::function<void()>& on_done)> run_tasks =
      {};
  // One call at a time. What it throws ends the work.
  std::function<void(std::string_view step, int done, int total)> on_progress = {};
};

struct MeshingOptions {
  // As DenseOptions has them.
  bool crop = true;
  bool watertight = false;
};

struct TexturedMesh {
  SurfaceMesh surface;
  // BGR, by vertex.
  std::vector<cv::Vec3b> colours;
  Atlas atlas;
  // If it was cropped to the object of an orbit.
  std::optional<Eigen::Vector3f> object_up;
};

// The surface of a reconstruction's largest model.
//
//   Densifier densifier(scene, motions, 1, workspace, host);
//   densifier.MakeCloud();  // Each view's points are now in the workspace.
//   const std::optional<TexturedMesh> mesh = densifier.MakeMesh({});
class Densifier {
 public:
  // `motions` are by frame, or none under a global shutter. All must outlast it.
  Densifier(const Reconstruction& scene, std::span<const ShutterMotion> motions, double detail,
            const Workspace& workspace, const DenseHost& host);

  void MakeCloud();
  // Nothing if there is too little surface.
  std::optional<TexturedMesh> MakeMesh(const MeshingOptions& options);

  [[nodiscard]] int ViewCount() const { return static_cast<int>(views_.size()); }
  // What to add to every position. It is zero unless floats could not hold the model's own.
  [[nodiscard]] const Eigen::Vector3d& Origin() const { return origin_; }

 private:
  // Reports the step's start, and returns what to call after each of its items.
  std::function<void()> Begin(std::string_view step, int total);
  void Run(DenseTask task, std::string_view step, int count);
  void StoreViews();

  const Reconstruction& scene_;
  std::span<const ShutterMotion> motions_;
  double detail_;
  const Workspace& workspace_;
  const DenseHost& host_;
  std::vector<DenseView> views_;
  Eigen::Vector3d origin_;
  std::mutex reporting_;
  int done_ = 0;
};

}  // namespace ekfsfm

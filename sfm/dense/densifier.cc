#include "sfm/dense/densifier.h"

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "pose/statistics.h"
#include "sfm/dense/block_mesh.h"
#include "sfm/dense/blocks.h"
#include "sfm/dense/mesh_repair.h"
#include "sfm/dense/patch_match.h"
#include "sfm/dense/seam_levelling.h"
#include "sfm/dense/texture_views.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// What a phone's browser shows smoothly, at a detail of 1 or less.
constexpr double kMaxMeshTriangles = 500'000;
constexpr int kMaxAtlasSide = 4096;

Eigen::Vector3d OriginFor(const Reconstruction& scene, std::span<const DenseView> views) {
  constexpr double kMaxDepthsAway = 100;
  if (views.empty()) return Eigen::Vector3d::Zero();
  double extent = 0;
  const Eigen::Vector3d first = views[0].view_from_world.Centre();
  for (const DenseView& view : views)
    extent = std::max(extent, (scene.models[0].points[view.points[0]].position - first).norm());
  return first.norm() > kMaxDepthsAway * extent ? first : Eigen::Vector3d::Zero();
}

void StoreBricks(const Workspace& workspace, int view) {
  using Part = Workspace::Part;
  workspace.Put(Part::kViewBricks, view,
                BricksAround(PointsOfView(workspace, Part::kGrownDepths, view),
                             workspace.Get<float>(Part::kVoxelSize, 0)[0]));
}

SurfaceMesh JoinBlocks(const Workspace& workspace, int blocks) {
  SurfaceMesh mesh;
  for (int block = 0; block < blocks; ++block) {
    const auto first = static_cast<std::uint32_t>(mesh.vertices.size());
    for (const auto& [a, b, c] : workspace.Get<Triangle>(Workspace::Part::kTriangles, block))
      mesh.triangles.push_back({first + a, first + b, first + c});
    const auto vertices = workspace.Get<SurfaceVertex>(Workspace::Part::kVertices, block);
    mesh.vertices.insert(mesh.vertices.end(), vertices.begin(), vertices.end());
  }
  mesh.Weld();
  return mesh;
}

void Tidy(size_t max_triangles, bool is_object, bool watertight, SurfaceMesh& mesh) {
  // In voxels.
  constexpr double kMinPieceArea = 300;
  constexpr float kSmallHoleLength = 120;
  constexpr float kAny = std::numeric_limits<float>::infinity();
  const double min_share = watertight ? 1 : is_object ? 0.1 : 0.001;
  const auto mend = [&] {
    MakeManifold(mesh);
    RemoveScraps(mesh, kMinPieceArea, min_share);
    CloseHoles(mesh, kSmallHoleLength);
  };
  mend();
  if (mesh.triangles.size() > max_triangles) {
    mesh.Simplify(max_triangles, kAny, false);
    mend();
  }
  if (watertight) CloseHoles(mesh, kAny);
}

}  // namespace

void RunDenseTask(const Workspace& workspace, DenseTask task, int index) {
  switch (task) {
    case DenseTask::kDepths: return EstimateDepths(workspace, index);
    case DenseTask::kFusion: return FuseDepths(workspace, index);
    case DenseTask::kPoints:
      return workspace.Put(Workspace::Part::kPoints, index,
                           PointsOfView(workspace, Workspace::Part::kDepths, index));
    case DenseTask::kBricks: return StoreBricks(workspace, index);
    case DenseTask::kBlock: return MeshBlock(workspace, index);
  }
}

Densifier::Densifier(const Reconstruction& scene, std::span<const ShutterMotion> motions,
                     double detail, const Workspace& workspace, const DenseHost& host)
    : scene_(scene),
      motions_(motions),
      detail_(detail),
      workspace_(workspace),
      host_(host),
      views_(SelectDenseViews(scene)),
      origin_(OriginFor(scene, views_)) {}

std::function<void()> Densifier::Begin(std::string_view step, int total) {
  done_ = 0;
  if (!host_.on_progress) return [] {};
  host_.on_progress(step, 0, total);
  return [this, step, total] {
    const std::scoped_lock lock(reporting_);
    host_.on_progress(step, ++done_, total);
  };
}

void Densifier::Run(DenseTask task, std::string_view step, int count) {
  const std::function<void()> on_done = Begin(step, count);
  if (host_.run_tasks) return host_.run_tasks(task, count, on_done);
  // With one loop for each thread, no more than that many tasks are ever in memory.
  std::atomic<int> next = 0;
  const auto work = [&](size_t /*thread*/) {
    try {
      for (int index = next++; index < count; index = next++) {
        RunDenseTask(workspace_, task, index);
        on_done();
      }
    } catch (...) {
      next = count;
      throw;
    }
  };
  ForEachIndex(AvailableThreads(), work, 1);
}

void Densifier::StoreViews() {
  std::vector<int> frames;
  for (const DenseView& view : views_) {
    if (frames.empty() || frames.back() != view.frame) frames.push_back(view.frame);
  }
  const std::function<void()> on_done = Begin("reading images", static_cast<int>(frames.size()));
  host_.read_frames(frames, [&](size_t i, const DenseFrame& pixels) {
    const ShutterMotion motion = motions_.empty() ? ShutterMotion{} : motions_[frames[i]];
    auto view = std::ranges::lower_bound(views_, frames[i], {}, &DenseView::frame);
    for (; view != views_.end() && view->frame == frames[i]; ++view)
      StoreView(scene_, *view, motion, pixels, detail_, origin_,
                static_cast<int>(view - views_.begin()), workspace_);
    on_done();
  });
  workspace_.Put(Workspace::Part::kVoxelSize, 0,
                 std::vector{UsualVoxelSize(workspace_, ViewCount())});
}

void Densifier::MakeCloud() {
  StoreViews();
  Run(DenseTask::kDepths, "depth maps", ViewCount());
  Run(DenseTask::kFusion, "comparing depth maps", ViewCount());
  for (int view = 0; view < ViewCount(); ++view)
    workspace_.Erase(Workspace::Part::kRawDepths, view);
  Run(DenseTask::kPoints, "dense cloud", ViewCount());
}

std::optional<TexturedMesh> Densifier::MakeMesh(const MeshingOptions& options) {
  std::vector<DenseCamera> cameras(views_.size());
  for (int view = 0; view < ViewCount(); ++view)
    cameras[view] = workspace_.Get<DenseCamera>(Workspace::Part::kCamera, view)[0];
  std::optional<Orbit> orbit = options.crop ? Orbit::Of(cameras) : std::nullopt;
  const double growth = std::max(detail_, 1.0);
  const auto max_triangles = static_cast<size_t>(kMaxMeshTriangles * growth * growth);
  Run(DenseTask::kBricks, "laying out the volume", ViewCount());
  const int blocks = PlanBlocks(workspace_, cameras, orbit, max_triangles);
  Run(DenseTask::kBlock, "meshing", blocks);

  Begin("joining the mesh", 1);
  SurfaceMesh mesh = JoinBlocks(workspace_, blocks);
  if (orbit) orbit->CutOffSupport(mesh);
  Tidy(max_triangles, orbit.has_value(), options.watertight, mesh);
  if (mesh.triangles.empty()) return std::nullopt;

  Atlas atlas(mesh,
              ChooseTextureViews(mesh, workspace_, ViewCount(), Begin("texturing", ViewCount())),
              workspace_, static_cast<int>(kMaxAtlasSide * growth));
  Begin("levelling seams", 1);
  std::vector<cv::Vec3b> colours = LevelSeams(mesh, atlas);
  return TexturedMesh{std::move(mesh), std::move(colours), std::move(atlas),
                      orbit ? std::optional(orbit->Up()) : std::nullopt};
}

}  // namespace ekfsfm

#include "io/dense/dense_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "io/base/result_layout.h"
#include "io/dense/folder_workspace.h"
#include "io/export/shot.h"
#include "io/frames/masks.h"
#include "io/geometry/dense_ply.h"
#include "io/geometry/textured_model.h"
#include "io/images/jpeg_file.h"
#include "pose/rotation.h"
#include "sfm/dense/densifier.h"
#include "sfm/dense/mesh_repair.h"
#include "sfm/features/picture.h"
#include "sfm/pipelines/world/scene_map.h"
#include "sfm/util/parallel.h"
#include "sfm/util/stopwatch.h"

namespace ekfsfm {
namespace {

struct DenseCancelled {};

std::vector<ShutterMotion> ShutterMotionsOf(const Reconstruction& scene) {
  if (scene.shutter.kind != Shutter::Kind::kRolling) return {};
  const StoredMap stored = MapOfScene(scene);
  std::vector<ShutterMotion> motions(scene.frames.size());
  for (ViewId view = 0; view < std::ssize(motions); ++view)
    motions[view] = stored.map.ImageOf(view).shutter_motion;
  return motions;
}

// A frame that cannot be used is passed on without pixels, and gets a warning.
void ReadDenseFrames(Outcome& outcome, std::span<const int> frames,
                     const std::function<void(size_t, const DenseFrame&)>& visit) {
  const Reconstruction& scene = outcome.reconstruction;
  std::optional<Masks> masks;
  if (!outcome.masks.empty()) masks.emplace(outcome.masks, cv::Size(scene.width, scene.height));
  std::vector<std::string> problems(frames.size());
  RevisitFrames(
      outcome.Origins(), frames, Colours::kApart, [&](size_t i, const SourceFrame& frame) {
        const SceneCamera& camera = scene.cameras[scene.frames[frames[i]].camera];
        problems[i] = MismatchOf(frame, camera.width, camera.height);
        if (!problems[i].empty()) return visit(i, {});
        const cv::Mat given = masks ? masks->For(frame.name, frame.size) : cv::Mat();
        visit(i, {WithColour(frame.image, frame.chroma), given.empty() ? frame.mask
                                                         : frame.mask.empty()
                                                             ? given
                                                             : cv::Mat(given & frame.mask)});
      });
  std::map<std::string, std::vector<std::string>> unusable;
  for (size_t i = 0; i < frames.size(); ++i) {
    if (!problems[i].empty()) unusable[problems[i]].push_back(outcome.names[frames[i]]);
  }
  for (const auto& [problem, names] : unusable)
    outcome.warnings.push_back(fmt::format("dense: {}: left out: {}", ListSome(names), problem));
  if (!unusable.empty() && std::ranges::count(problems, "") < 2)
    throw FileError(outcome.input, outcome.warnings.back());
}

TexturedModel ModelOfMesh(const TexturedMesh& mesh, const World& world,
                          const Eigen::Vector3d& origin) {
  constexpr int kJpegQuality = 90;
  Eigen::Quaterniond turn = YUpFromWorld(world);
  if (mesh.object_up && !world.upright && !world.georeferenced)
    turn = RotationBetween(turn * mesh.object_up->cast<double>(), Eigen::Vector3d::UnitY()) * turn;
  const Eigen::Matrix3f rotation = turn.toRotationMatrix().cast<float>();
  const Atlas& atlas = mesh.atlas;
  const Eigen::Index count = std::ssize(atlas.corners);
  TexturedModel model{turn * origin,
                      Eigen::Matrix3Xf(3, count),
                      Eigen::Matrix3Xf(3, count),
                      Eigen::Matrix2Xf(2, count),
                      atlas.triangles,
                      EncodeJpeg(atlas.image, kJpegQuality)};
  const std::vector<Eigen::Vector3f> normals = mesh.surface.VertexNormals();
  for (Eigen::Index i = 0; i < count; ++i) {
    const Atlas::Corner& corner = atlas.corners[i];
    model.positions.col(i) = rotation * mesh.surface.At(corner.vertex);
    model.normals.col(i) = rotation * normals[corner.vertex];
    model.texture_coordinates.col(i) =
        (corner.texel.array() + 0.5F) / Eigen::Array2f(atlas.image.cols, atlas.image.rows);
  }
  return model;
}

DenseSummary StageCloud(const Densifier& densifier, const Workspace& workspace, const Path& input,
                        OutputFolder& out) {
  constexpr auto kPoints = Workspace::Part::kPoints;
  DenseSummary summary{densifier.ViewCount()};
  for (int view = 0; view < summary.views; ++view)
    summary.points +=
        static_cast<std::int64_t>(workspace.SizeOf(kPoints, view) / sizeof(DensePoint));
  if (summary.points == 0)
    throw FileError(input,
                    "no dense cloud: the views agree on no surface; it needs texture, and to be "
                    "seen from three places");
  int view = 0;
  out.Make(kDenseCloudName, [&](const Path& staged) {
    WriteDensePly(staged, summary.points, densifier.Origin(), [&] {
      std::vector<DensePoint> points = workspace.Get<DensePoint>(kPoints, view);
      workspace.Erase(kPoints, view++);
      return points;
    });
  });
  return summary;
}

void StageMesh(const TexturedMesh& mesh, const World& world, const Eigen::Vector3d& origin,
               DenseSummary& summary, OutputFolder& out) {
  std::string ply;
  std::string glb;
  RunBoth([&] { ply = FormatMeshPly(mesh.surface, mesh.colours, origin); },
          [&] { glb = FormatMeshGlb(ModelOfMesh(mesh, world, origin)); });
  out.Write(kMeshName, ply);
  out.Write(kTexturedMeshName, glb);
  summary.vertices = static_cast<int>(mesh.surface.vertices.size());
  summary.triangles = static_cast<int>(mesh.surface.triangles.size());
  summary.cropped = mesh.object_up.has_value();
  summary.watertight = IsWatertight(mesh.surface);
}

void StageThrough(const Path& scratch, const DenseRequest& request, Outcome& outcome,
                  OutputFolder& out) {
  const Stopwatch watch;
  const FolderWorkspace workspace(scratch);
  DenseHost host{[&](auto frames, const auto& visit) { ReadDenseFrames(outcome, frames, visit); }};
  if (request.run_tasks) {
    host.run_tasks = [&](DenseTask task, int count, const std::function<void()>& on_done) {
      request.run_tasks(scratch, static_cast<int>(task), count, on_done);
    };
  }
  host.on_progress = [&](std::string_view step, int done, int total) {
    if (request.on_progress)
      request.on_progress({Progress::Stage::kDensifying, done, total, std::string(step)});
    if (request.cancelled && request.cancelled()) throw DenseCancelled();
  };
  const Reconstruction& scene = outcome.reconstruction;
  const std::vector<ShutterMotion> motions = ShutterMotionsOf(scene);
  const DenseOptions& options = request.options;
  Densifier densifier(scene, motions, options.detail, workspace, host);
  densifier.MakeCloud();
  DenseSummary& summary =
      outcome.dense.emplace(StageCloud(densifier, workspace, outcome.input, out));
  summary.seconds = watch.Seconds();
  if (scene.models.size() > 1)
    outcome.warnings.emplace_back("dense: only the largest model has been densified");
  if (!options.mesh) return;
  const std::optional<TexturedMesh> mesh = densifier.MakeMesh({options.crop, options.watertight});
  if (!mesh) throw FileError(outcome.input, "no mesh: the dense cloud has only scraps of surface");
  StageMesh(*mesh, scene.models[0].world, densifier.Origin(), summary, out);
  summary.seconds = watch.Seconds();
}

}  // namespace

void RequireValid(const DenseOptions& options, const Path& out) {
  constexpr double kLeastDetail = 0.125;
  constexpr double kMostDetail = 2;
  if (!(options.detail >= kLeastDetail && options.detail <= kMostDetail))
    throw std::invalid_argument("the detail is from 0.125 to 2");
  if (!options.mesh && (options.watertight || !options.crop))
    throw std::invalid_argument("only a mesh can be watertight or left uncropped");
  if (options.IsWanted() && out.empty())
    throw std::invalid_argument("a dense cloud is too large to hold, so it needs an out folder");
}

void StageDenseFiles(const DenseRequest& request, Outcome& outcome, OutputFolder& out) {
  try {
    out.WithScratch([&](const Path& scratch) { StageThrough(scratch, request, outcome, out); });
  } catch (const DenseCancelled&) {
    outcome.warnings.push_back(fmt::format("dense: interrupted before the {}; 'densify' makes it",
                                           outcome.dense ? "mesh" : "dense cloud"));
  }
}

}  // namespace ekfsfm

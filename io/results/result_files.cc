#include "io/results/result_files.h"

#include <fmt/format.h>

#include <map>
#include <random>

#include "io/base/file_list.h"
#include "io/colmap/colmap_writer.h"
#include "io/geometry/dense_ply.h"
#include "io/geometry/las.h"
#include "io/geometry/ply.h"
#include "io/maps/map_file.h"
#include "io/poses/nerfstudio.h"
#include "io/poses/trajectory_writer.h"
#include "io/report/report.h"
#include "io/results/run_summary.h"
#include "io/sensors/coordinate_system.h"
#include "io/text/encoding.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

struct ModelPoses {
  ModelPoses(const Reconstruction& reconstruction, int model) {
    for (const ReconstructedFrame& frame : reconstruction.frames) {
      if (frame.model != model || frame.rig_camera != 0) continue;
      final.push_back(FinalEstimate(frame));
      filtered.push_back(frame.filtered);
      cameras.push_back(&reconstruction.cameras[frame.camera]);
    }
  }

  std::vector<PoseEstimate> final;
  std::vector<PoseEstimate> filtered;
  std::vector<const SceneCamera*> cameras;
};

using Files = std::vector<std::pair<std::string, std::string>>;

void AddModel(const Outcome& outcome, int model, ColmapFormat format, Files& files) {
  const Reconstruction& result = outcome.reconstruction;
  const std::string folder = fmt::format("sparse/{}/", model);
  for (auto& file : FormatColmapModel(result, model, outcome.names, format).Named(folder, format))
    files.push_back(std::move(file));

  // Each model has its own world, so no file mixes two.
  const std::string prefix = model == 0 ? "" : folder;
  const ModelPoses poses(result, model);
  files.emplace_back(prefix + "points.ply", FormatPointsPly(result.models[model].points));
  files.emplace_back(prefix + "trajectory.tum", FormatTum(poses.final));
  files.emplace_back(prefix + "trajectory.kitti", FormatKitti(poses.final));
  files.emplace_back(prefix + "covariance.csv", FormatCovariances(poses.final));
  files.emplace_back(prefix + "filter_trajectory.tum", FormatTum(poses.filtered));
  files.emplace_back(prefix + "filter_covariance.csv", FormatCovariances(poses.filtered));
}

// `images` are those of the reconstruction's frames, or none.
std::vector<FramePicture> PicturesOf(const Outcome& outcome, std::span<const std::string> images) {
  std::vector<FramePicture> pictures;
  for (const FrameNotes& record : outcome.frames) {
    if (record.rig_camera != 0) continue;
    FramePicture& picture = pictures.emplace_back(FramePicture{record.thumbnail});
    if (record.mapped >= 0 && !images.empty()) picture.file = images[record.mapped];
  }
  return pictures;
}

// Those of a run are staged already. A result that is written again has them in its own folder.
std::optional<Path> StageDenseCopies(const Outcome& outcome, OutputFolder& out) {
  if (!outcome.dense) return std::nullopt;
  if (out.Staged(kDenseCloudName)) return out.Staged(kDenseCloudName);
  ForEachDensePoint(outcome.folder / kDenseCloudName, outcome.dense->points,
                    [](const ScenePoint&) {});
  for (const std::string name : {kDenseCloudName, kMeshName, kTexturedMeshName}) {
    std::error_code cause;
    if (name == kDenseCloudName || outcome.dense->triangles > 0)
      std::filesystem::copy_file(outcome.folder / name, out.Stage(name), cause);
    if (cause) throw FileError(outcome.folder / name, "cannot be copied: " + cause.message());
  }
  return out.Staged(kDenseCloudName);
}

// The dense cloud stands in for the largest model's own points.
void ForEachPointOf(const Outcome& outcome, size_t model, const std::optional<Path>& cloud,
                    const std::function<void(const ScenePoint&)>& visit) {
  if (model == 0 && cloud && outcome.dense)
    return ForEachDensePoint(*cloud, outcome.dense->points, visit);
  for (const ScenePoint& point : outcome.reconstruction.models[model].points) visit(point);
}

void StageLas(const Outcome& outcome, const GeoPoint& origin, const std::optional<Path>& cloud,
              OutputFolder& out) {
  const std::string& crs = outcome.world_notes.crs;
  const auto system = OpenCoordinateSystem(crs.empty() ? GridAt(origin) : crs, outcome.input);
  const LasPoints points = [&](const auto& visit) {
    const std::vector<Model>& models = outcome.reconstruction.models;
    for (size_t model = 0; model < models.size(); ++model) {
      if (models[model].world.georeferenced)
        ForEachPointOf(outcome, model, cloud,
                       [&](const ScenePoint& point) { visit(point, model); });
    }
  };
  out.Make("points.las", [&](const Path& staged) { WriteLas(staged, points, origin, *system); });
}

// An even sample of as many as a report shows.
std::vector<ScenePoint> DenseSample(const Path& cloud, std::int64_t count) {
  std::vector<ScenePoint> sample;
  std::mt19937_64 random;
  std::int64_t left = count;
  ForEachDensePoint(cloud, count, [&](const ScenePoint& point) {
    if (random() % left-- < kMaxReportPoints - sample.size()) sample.push_back(point);
  });
  return sample;
}

void AddViews(const Outcome& outcome, std::span<const std::string> images,
              const std::optional<Path>& cloud, Files& files) {
  const Reconstruction& result = outcome.reconstruction;
  const ModelPoses poses(result, 0);
  std::vector<Frustum> frusta(poses.final.size());
  for (size_t i = 0; i < frusta.size(); ++i)
    frusta[i] = Frustum::Of(*poses.cameras[i], poses.final[i].cam_from_world);
  // Brought into the model's world, so that they can be opened together with points.ply.
  std::vector<Frustum> true_frusta;
  if (outcome.evaluation) {
    const Similarity3 model_from_truth = outcome.evaluation->truth_from_estimate.Inverse();
    // The poses that were given are not among those compared.
    const size_t given = frusta.size() - outcome.estimate.size();
    for (const FrameError& frame : outcome.evaluation->frames)
      true_frusta.push_back({model_from_truth.MoveCamera(frame.true_cam_from_world),
                             frusta[given + frame.estimate].corners});
    files.emplace_back("cameras.ply", FormatCamerasPly(true_frusta, frusta));
  }
  if (const std::optional<GeoPoint> origin = outcome.Origin())
    files.emplace_back("path.geojson", FormatGeoJson(result, *origin, outcome.sensor_notes.datum));
  const Json summary = Summarise(outcome);
  const std::vector<ScenePoint> dense = cloud && outcome.dense
                                            ? DenseSample(*cloud, outcome.dense->points)
                                            : std::vector<ScenePoint>();
  files.emplace_back("report.html",
                     FormatReport(summary, {cloud ? dense : result.models[0].points, poses.final,
                                            frusta, true_frusta, PicturesOf(outcome, images)}));
  files.emplace_back("summary.json", FormatJson(summary));
}

// Each frame's image, as seen from the result's folder.
std::vector<std::string> ImagePaths(const Outcome& outcome, bool has_frames, OutputFolder& out) {
  std::map<Path, Path> from_result;
  const auto seen_from_result = [&](const Path& file) {
    const auto [folder, is_new] = from_result.try_emplace(file.parent_path());
    if (is_new)
      folder->second =
          std::filesystem::proximate(folder->first, std::filesystem::absolute(out.Folder()));
    return folder->second / file.filename();
  };
  std::vector<std::string> paths;
  for (const std::string& name : outcome.names) {
    // Empty for a video's frame that is nowhere on disk.
    const Path file = !outcome.maps.images.empty() ? outcome.maps.images[paths.size()]
                      : outcome.source.is_video    ? Path()
                                                   : outcome.image_folder / name;
    const Path saved = Path(kFramesFolder) / name;
    const bool is_saved = has_frames || outcome.maps.IsSaved(paths.size());
    std::string& path =
        paths.emplace_back((file.empty() || is_saved ? saved : seen_from_result(file)).string());
    // Those that an earlier result has saved may be this video's.
    const bool stays = is_saved || out.Pin(file.empty() ? out.Folder() / saved : file);
    if (file.empty() || (stays && EscapeInvalidUtf8(path) == path)) continue;
    // JSON cannot spell this path, or the image is about to move, so it gets a second one.
    path = Path(kLinkedFolder) / EscapeInvalidUtf8(name);
    out.Link(path, file);
  }
  return paths;
}

}  // namespace

void RequireNoOverrides(const Path& folder) {
  std::error_code none;
  const Path list = folder / kFileListName;
  const std::set<std::string> own = std::filesystem::is_regular_file(list, none)
                                        ? ParseFileList(ReadFile(list), list)
                                        : std::set<std::string>();
  for (const auto& model : std::filesystem::directory_iterator(folder / "sparse", none)) {
    if (model.path().filename().string().find_first_not_of("0123456789") != std::string::npos)
      continue;
    for (const char* name : {"frames.bin", "frames.txt", "rigs.bin", "rigs.txt", "points3D.ply"}) {
      if (!std::filesystem::exists(model.path() / name, none) ||
          own.contains("sparse" / model.path().filename() / name))
        continue;
      throw FileError(model.path() / name,
                      "ekfsfm did not write this, and COLMAP or a splat trainer would read it in "
                      "place of the new model; move it or choose another --out");
    }
  }
}

std::vector<std::string> ResultFileNames(const ResultExtras& extras) {
  std::vector<std::string> names = {
      "points.ply",      "trajectory.tum",        "trajectory.kitti",
      "covariance.csv",  "filter_trajectory.tum", "filter_covariance.csv",
      "transforms.json", "summary.json",          "report.html"};
  // Of either format, since COLMAP would read a stale binary model in place of a new text one.
  for (const char* file : {"cameras", "images", "points3D"}) {
    for (const char* suffix : {"bin", "txt"})
      names.push_back(fmt::format("sparse/0/{}.{}", file, suffix));
  }
  if (extras.truth) names.emplace_back("cameras.ply");
  if (extras.georeference) names.insert(names.end(), {"path.geojson", "points.las"});
  if (extras.map) names.emplace_back(kMapFileName);
  if (extras.dense || extras.mesh) names.emplace_back(kDenseCloudName);
  if (extras.mesh) names.insert(names.end(), {kMeshName, kTexturedMeshName});
  return names;
}

std::vector<std::string> WriteResultFiles(const Outcome& outcome, ColmapFormat format,
                                          bool has_frames, OutputFolder& out) {
  const Reconstruction& result = outcome.reconstruction;
  for (size_t i = 0; i < outcome.names.size(); ++i) {
    if (outcome.maps.IsSaved(i))
      out.Link(Path(kFramesFolder) / outcome.names[i], outcome.maps.images[i]);
  }
  const std::vector<std::string> images = ImagePaths(outcome, has_frames, out);
  const std::optional<Path> cloud = StageDenseCopies(outcome, out);
  std::array<Files, 2> parts;
  RunBoth(
      [&] {
        for (int model = 0; model < std::ssize(result.models); ++model)
          AddModel(outcome, model, format, parts[0]);
      },
      [&] {
        const bool has_images = has_frames || outcome.HasImageFiles();
        AddViews(outcome, std::span(images).first(has_images ? images.size() : 0), cloud, parts[1]);
        parts[1].emplace_back("transforms.json", FormatNerfstudio(result, images));
      });
  // The smallest first, so that as many as possible fit on a disk that is nearly full.
  Files& files = parts[0];
  std::ranges::move(parts[1], std::back_inserter(files));
  std::ranges::stable_sort(files, {}, [](const auto& file) { return file.second.size(); });
  for (const auto& [name, bytes] : files) out.Write(name, bytes);
  if (const std::optional<GeoPoint> origin = outcome.Origin())
    StageLas(outcome, *origin, cloud, out);
  if (const std::optional<SavedMap>& map = outcome.map) {
    out.Make(kMapFileName, [&](const Path& staged) {
      WriteMapFile(StoredMap::Of(*map), staged, out.Folder() / kMapFileName);
    });
  }
  RequireNoOverrides(out.Folder());
  return out.Commit();
}

}  // namespace ekfsfm

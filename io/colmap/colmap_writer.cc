#include "io/colmap/colmap_writer.h"

#include <fmt/format.h>

#include <numeric>
#include <set>

#include "io/base/binary.h"
#include "io/colmap/colmap_reader.h"
#include "io/colmap/record_writer.h"
#include "io/text/encoding.h"

namespace ekfsfm {
namespace {

struct WrittenCamera {
  std::int32_t model_id;
  std::string_view model;
  std::vector<double> parameters;
};

WrittenCamera ToColmap(const SceneCamera& camera) {
  const Camera& c = camera.camera;
  if (c.lens == Lens::kEquirectangular)
    return {17, "EQUIRECTANGULAR", {1.0 * camera.width, 1.0 * camera.height}};
  const auto with = [&](std::vector<double> coefficients) {
    coefficients.insert(coefficients.begin(),
                        {c.fx, c.fy, c.cx + kColmapPixelOffset, c.cy + kColmapPixelOffset});
    return coefficients;
  };
  if (c.lens == Lens::kFisheye) return {5, "OPENCV_FISHEYE", with({c.k1, c.k2, c.k3, c.k4})};
  if (!c.HasDistortion()) return {1, "PINHOLE", with({})};
  if (c.k3 == 0 && c.k4 == 0 && c.k5 == 0 && c.k6 == 0)
    return {4, "OPENCV", with({c.k1, c.k2, c.p1, c.p2})};
  return {6, "FULL_OPENCV", with({c.k1, c.k2, c.p1, c.p2, c.k3, c.k4, c.k5, c.k6})};
}

std::string FormatCameras(const Reconstruction& reconstruction, int model, ColmapFormat format) {
  std::set<int> used;
  for (const ReconstructedFrame& frame : reconstruction.frames) {
    if (frame.model == model) used.insert(frame.camera);
  }
  RecordWriter out(format, "camera, model, width, height, parameters", used.size());
  for (const int index : used) {
    const SceneCamera& camera = reconstruction.cameras[index];
    const WrittenCamera written = ToColmap(camera);
    out.Put(static_cast<std::uint32_t>(index + 1));
    out.PutCode(written.model_id, written.model);
    out.Put(static_cast<std::uint64_t>(camera.width), static_cast<std::uint64_t>(camera.height));
    for (const double parameter : written.parameters) out.Put(parameter);
    out.EndLine();
  }
  return out.Take();
}

}  // namespace

std::vector<std::pair<std::string, std::string>> ColmapFiles::Named(const std::string& folder,
                                                                    ColmapFormat format) && {
  const char* suffix = format == ColmapFormat::kBinary ? ".bin" : ".txt";
  std::vector<std::pair<std::string, std::string>> files;
  files.emplace_back(folder + "cameras" + suffix, std::move(cameras));
  files.emplace_back(folder + "images" + suffix, std::move(images));
  files.emplace_back(folder + "points3D" + suffix, std::move(points));
  if (rigs.empty()) return files;
  files.emplace_back(folder + "rigs" + suffix, std::move(rigs));
  files.emplace_back(folder + "frames" + suffix, std::move(frames));
  return files;
}

ColmapFiles FormatColmapModel(const Reconstruction& reconstruction, int model,
                              std::span<const std::string> names, ColmapFormat format) {
  const Model& source = reconstruction.models[model];
  std::vector<size_t> counts(reconstruction.frames.size(), 0);
  for (const ScenePoint& point : source.points) {
    for (const ScenePoint::Sighting& seen : point.track) ++counts[seen.frame];
  }
  std::vector<std::vector<std::pair<Eigen::Vector2f, std::uint32_t>>> seen_by(counts.size());
  for (size_t i = 0; i < counts.size(); ++i) seen_by[i].reserve(counts[i]);
  const size_t observations = std::accumulate(counts.begin(), counts.end(), size_t{0});
  // Bounds on the binary records, but for very long names.
  const size_t room_for_points = 64 * (source.points.size() + 1) + 8 * observations;
  const size_t room_for_images = 256 * counts.size() + 24 * observations;

  RecordWriter points(format,
                      "point, x, y, z, red, green, blue, error, then pairs of image and 2D point",
                      source.points.size(), room_for_points);
  std::uint64_t point_id = 0;
  for (const ScenePoint& point : source.points) {
    points.Put(++point_id, point.position.x(), point.position.y(), point.position.z(),
               point.colour[0], point.colour[1], point.colour[2], point.error);
    points.Count(point.track.size());
    for (const ScenePoint::Sighting& seen : point.track) {
      points.Put(static_cast<std::uint32_t>(seen.frame + 1),
                 static_cast<std::uint32_t>(seen_by[seen.frame].size()));
      seen_by[seen.frame].emplace_back(seen.pixel, static_cast<std::uint32_t>(point_id));
    }
    points.EndLine();
  }

  RecordWriter images(format,
                      "image, qw, qx, qy, qz, tx, ty, tz, camera, name; then a line of x, y, point",
                      std::ranges::count(reconstruction.frames, model, &ReconstructedFrame::model),
                      room_for_images);
  for (size_t i = 0; i < reconstruction.frames.size(); ++i) {
    if (reconstruction.frames[i].model != model) continue;
    images.Put(static_cast<std::uint32_t>(i + 1));
    images.PutPose(reconstruction.frames[i].cam_from_world);
    images.Put(static_cast<std::uint32_t>(reconstruction.frames[i].camera + 1));
    images.PutName(names[i]);
    images.EndLine();
    images.Count(seen_by[i].size());
    for (const auto& [pixel, id] : seen_by[i])
      images.Put(pixel.x() + kColmapPixelOffset, pixel.y() + kColmapPixelOffset, std::uint64_t{id});
    images.EndLine();
  }
  ColmapFiles files{FormatCameras(reconstruction, model, format), images.Take(), points.Take()};
  if (!reconstruction.rig.empty()) AddRigFiles(reconstruction, model, format, files);
  return files;
}

}  // namespace ekfsfm

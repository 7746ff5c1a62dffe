#include "io/report/report.h"

#include <Eigen/Cholesky>

#include "io/base/binary.h"
#include "io/report/report_assets.h"
#include "io/report/thumbnails.h"

namespace ekfsfm {
namespace {

std::string Base64(std::string_view bytes) {
  constexpr std::string_view kAlphabet =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (size_t i = 0; i < bytes.size(); i += 3) {
    const size_t count = std::min<size_t>(3, bytes.size() - i);
    std::uint32_t group = 0;
    for (size_t k = 0; k < count; ++k)
      group |= static_cast<std::uint8_t>(bytes[i + k]) << (16 - 8 * k);
    for (size_t k = 0; k < 4; ++k) text += k <= count ? kAlphabet[group >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

template <typename Matrix>
void AppendFloats(std::string& bytes, const Matrix& matrix) {
  for (const double value : matrix.reshaped()) AppendBytes(bytes, static_cast<float>(value));
}

// For each, the camera's axes, its centre, and its corners in those axes.
std::string EncodeFrusta(std::span<const Frustum> frusta) {
  std::string bytes;
  for (const auto& [cam_from_world, corners] : frusta) {
    AppendFloats(bytes, cam_from_world.rotation.conjugate().toRotationMatrix());
    AppendFloats(bytes, cam_from_world.Centre());
    for (const Eigen::Vector3d& corner : corners) AppendFloats(bytes, corner);
  }
  return Base64(bytes);
}

// By the frame's place in the summary. A file is named only for a frame without a thumbnail.
Json PicturesToJson(std::span<const FramePicture> pictures) {
  Json json = {{"thumbnails", Json::object()}, {"files", Json::array()}};
  const auto frames = static_cast<int>(pictures.size());
  for (int i = 0; i < frames; ++i) {
    const bool is_held = !pictures[i].thumbnail.empty() && GetsThumbnail(i, frames);
    if (is_held) json["thumbnails"][std::to_string(i)] = Base64(pictures[i].thumbnail);
    json["files"].push_back(is_held ? "" : pictures[i].file);
  }
  return json;
}

Json SceneToJson(const ReportScene& scene) {
  std::string positions;
  std::string colours;
  const size_t shown = std::min(scene.points.size(), kMaxReportPoints);
  for (size_t i = 0; i < shown; ++i) {
    const ScenePoint& point = scene.points[i * scene.points.size() / shown];
    AppendFloats(positions, point.position);
    AppendBytes(colours, point.colour);
  }
  std::string ellipsoids;
  for (const PoseEstimate& pose : scene.poses) {
    Eigen::Matrix3d covariance = pose.covariance.topLeftCorner<3, 3>();
    covariance.diagonal().array() += 1e-9 * covariance.trace() + 1e-300;
    AppendFloats(ellipsoids, Eigen::Matrix3d(covariance.llt().matrixL()));
  }

  return {{"total_points", scene.points.size()}, {"positions", Base64(positions)},
          {"colours", Base64(colours)},          {"poses", EncodeFrusta(scene.frusta)},
          {"ellipsoids", Base64(ellipsoids)},    {"true_poses", EncodeFrusta(scene.true_frusta)}};
}

}  // namespace

std::string FormatReport(const Json& summary, const ReportScene& scene) {
  // With no '<' in it, no file name can end the script element that holds the data.
  std::string data;
  for (const char letter : FormatJson({{"summary", summary},
                                       {"scene", SceneToJson(scene)},
                                       {"pictures", PicturesToJson(scene.pictures)}},
                                      -1)) {
    if (letter == '<') {
      data += "\\u003c";
    } else {
      data += letter;
    }
  }
  constexpr std::string_view kDataMark = "{{data}}";
  std::string page(kReportPage);
  return page.replace(page.find(kDataMark), kDataMark.size(), data);
}

}  // namespace ekfsfm

#include "io/export/plates.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <mutex>
#include <opencv2/imgproc.hpp>
#include <string>
#include <vector>

#include "io/images/jpeg_file.h"
#include "io/images/png_file.h"
#include "pose/lens/lens_parameters.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// For each of the plate's pixels, where the frame has it. Far outside if nowhere.
cv::Mat2f FramePixels(const Shot& shot, const Shot::Key& key) {
  constexpr float kNowhere = -10;
  const Camera plate = shot.PlateCamera(key);
  const Image& source = key.source;
  const Eigen::Array2d last = source.framing.size.cast<double>().array() - 1;
  cv::Mat2f pixels(shot.size.y(), shot.size.x());
  ForEachIndex(
      pixels.rows,
      [&](size_t row) {
        const auto y = static_cast<int>(row);
        for (int x = 0; x < pixels.cols; ++x) {
          Eigen::Vector3d in_cam = plate.Unproject({x, y});
          in_cam *= source.depth / source.camera.Depth(in_cam);
          Eigen::Vector2d pixel = source.camera.Project(in_cam);
          const bool is_in_field = IsInField(source.camera, in_cam, pixel);
          // The line that a point is read in depends a little on how far it has moved by then.
          for (int step = 0; step < 2 && !source.shutter_motion.IsZero(); ++step)
            pixel = source.camera.Project(
                source.shutter_motion.AtLineOf(pixel, source.framing.size, in_cam));
          const Eigen::Vector2f inside = pixel.array().max(0).min(last).cast<float>();
          pixels(y, x) = is_in_field && (inside.cast<double>() - pixel).norm() < 1
                             ? cv::Vec2f(inside.x(), inside.y())
                             : cv::Vec2f(kNowhere, kNowhere);
        }
      },
      16);
  return pixels;
}

// For each of the frame's pixels: red and green are its place in the plate, from the lower left
// corner and from 0 to 1, and blue is 1 where the plate holds it.
cv::Mat StMap(const Shot& shot, const Shot::Key& key) {
  const Camera plate = shot.PlateCamera(key);
  const Eigen::Array2d size = shot.size.cast<double>();
  cv::Mat3w map(key.source.framing.size.y(), key.source.framing.size.x());
  const auto level = [](double share) {
    return cv::saturate_cast<std::uint16_t>(share * std::numeric_limits<std::uint16_t>::max());
  };
  ForEachIndex(
      map.rows,
      [&](size_t row) {
        const auto y = static_cast<int>(row);
        for (int x = 0; x < map.cols; ++x) {
          const Eigen::Vector3d ray = key.source.RayAt({x, y});
          const Eigen::Array2d share = (plate.Project(ray).array() + 0.5) / size;
          const bool is_held = ray.z() > 0 && share.minCoeff() >= 0 && share.maxCoeff() <= 1;
          map(y, x) =
              is_held ? cv::Vec3w(level(share.x()), level(1 - share.y()), level(1)) : cv::Vec3w();
        }
      },
      16);
  return map;
}

bool HaveOneStMap(const Shot::Key& one, const Shot::Key& other) {
  return one.source.camera == other.source.camera &&
         one.source.framing.size == other.source.framing.size && one.source.shutter_motion.IsZero();
}

}  // namespace

void WritePlates(const Shot& shot, const FrameOrigins& origins, OutputFolder& out) {
  const Shot::Key& first = shot.keys[0];
  const bool is_steady = std::ranges::all_of(
      shot.keys, [&](const Shot::Key& key) { return HaveOneStMap(key, first); });
  const cv::Mat2f common = is_steady ? FramePixels(shot, first) : cv::Mat2f();
  if (is_steady) out.Write("stmap.png", EncodeDeepPng(StMap(shot, first)));
  std::vector<int> frames(shot.keys.size());
  std::ranges::transform(shot.keys, frames.begin(), &Shot::Key::frame);
  std::mutex writing;
  RevisitFrames(origins, frames, Colours::kMerged, [&](size_t i, const SourceFrame& frame) {
    const Shot::Key& key = shot.keys[i];
    const std::string problem =
        MismatchOf(frame, key.source.framing.size.x(), key.source.framing.size.y());
    if (!problem.empty())
      throw FileError(frame.file.empty() ? origins.source / frame.name : frame.file, problem);
    cv::Mat plate;
    cv::remap(frame.image, plate, is_steady ? common : FramePixels(shot, key), cv::noArray(),
              cv::INTER_LINEAR);
    const std::string picture = EncodeJpeg(plate);
    const std::string map = is_steady ? "" : EncodeDeepPng(StMap(shot, key));
    const std::scoped_lock lock(writing);
    out.Write(fmt::format("plate_{:06}.jpg", key.number), picture);
    if (!is_steady) out.Write(fmt::format("stmap_{:06}.png", key.number), map);
  });
}

}  // namespace ekfsfm

#include "sfm/backend/upright/verticals.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <functional>
#include <opencv2/imgproc.hpp>
#include <optional>
#include <random>
#include <span>
#include <vector>

#include "pose/rotation.h"
#include "sfm/features/picture.h"

namespace ekfsfm {
namespace {

constexpr double kLineToleranceDeg = 1;

// The sine of the angle by which the line misses the direction. Beside that, any line is near.
double MissOf(const ImageLine& line, const Eigen::Vector3d& direction) {
  constexpr double kMinSine = 0.2;
  const double sine = line.middle.cross(direction).norm();
  return sine < kMinSine ? 1 : std::abs(line.normal.dot(direction)) / sine;
}

// Zero unless it is well beyond chance in many of the images. In one alone, lines may meet
// anywhere.
double SupportOfLines(std::span<const ImageLine> lines, const Eigen::Vector3d& direction) {
  constexpr int kMinLines = 3;
  constexpr double kMinRatio = 2.5;
  constexpr double kBands = 8;
  double support = 0;
  int images = 0;
  int convinced = 0;
  for (auto line = lines.begin(); line != lines.end(); ++images) {
    double on = 0;
    double beside = 0;
    int count = 0;
    for (const int image = line->image; line != lines.end() && line->image == image; ++line) {
      const double miss = MissOf(*line, direction) / Radians(kLineToleranceDeg);
      count += miss < 1 ? 1 : 0;
      on += miss < 1 ? line->length : 0;
      beside += miss > 2 && miss < 2 + kBands ? line->length / kBands : 0;
    }
    support += on - beside;
    convinced += count >= kMinLines && on > kMinRatio * beside ? 1 : 0;
  }
  return convinced > 1 && 5 * convinced >= 2 * images ? std::max(0.0, support) : 0;
}

}  // namespace

std::vector<ImageLine> FindLines(const cv::Mat& image, const Camera& camera,
                                 const Rigid3& cam_from_world) {
  constexpr double kMaxSide = 1000;
  constexpr double kMinLength = 0.025;
  constexpr float kMargin = 4;
  const double scale = std::min(1.0, kMaxSide / std::max(image.cols, image.rows));
  cv::Mat grey;
  cv::resize(ToGrey(image), grey, {}, scale, scale, cv::INTER_AREA);
  std::vector<cv::Vec4f> segments;
  cv::createLineSegmentDetector()->detect(grey, segments);
  const auto ray_of = [&](float x, float y) {
    return cam_from_world.rotation.conjugate() *
           camera.Unproject({(x + 0.5) / scale - 0.5, (y + 0.5) / scale - 0.5}).normalized();
  };
  // A frame's own border is straight too.
  const cv::Rect2f inside(kMargin, kMargin, static_cast<float>(grey.cols) - 2 * kMargin,
                          static_cast<float>(grey.rows) - 2 * kMargin);
  std::vector<ImageLine> lines;
  for (const cv::Vec4f& ends : segments) {
    const double length =
        std::hypot(ends[2] - ends[0], ends[3] - ends[1]) / std::hypot(grey.cols, grey.rows);
    if (length < kMinLength || !inside.contains({(ends[0] + ends[2]) / 2, (ends[1] + ends[3]) / 2}))
      continue;
    const Eigen::Vector3d from = ray_of(ends[0], ends[1]);
    const Eigen::Vector3d to = ray_of(ends[2], ends[3]);
    lines.push_back({from.cross(to).normalized(), (from + to).normalized(), length});
  }
  return lines;
}

std::optional<Vertical> VerticalNear(std::span<const ImageLine> lines, const Eigen::Vector3d& up) {
  constexpr double kMaxMoveDeg = 2.5;
  // The lines' planes must cross, or they all pass through many directions.
  constexpr double kMinCrossing = 0.01;
  Vertical found{up};
  for (const double band : {2.0, 1.5, 1.0, 1.0}) {
    Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
    for (const ImageLine& line : lines) {
      if (MissOf(line, found.up) < band * Radians(kLineToleranceDeg))
        moments += line.length * line.normal * line.normal.transpose();
    }
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
    solver.computeDirect(moments);
    if (!(solver.eigenvalues()[1] > kMinCrossing * solver.eigenvalues()[2])) return std::nullopt;
    found.up = (solver.eigenvectors().col(0).dot(up) < 0 ? -1 : 1) * solver.eigenvectors().col(0);
  }
  found.support = SupportOfLines(lines, found.up);
  return found.support > 0 && AngleBetween(found.up, up) < Radians(kMaxMoveDeg)
             ? std::optional(found)
             : std::nullopt;
}

std::vector<Vertical> FindVerticals(std::span<const ImageLine> lines, const Holding& holding) {
  constexpr int kPairs = 20000;
  constexpr int kMaxScored = 500;
  constexpr double kApartDeg = 4;
  std::mt19937 random(0);  // NOLINT(cert-msc32-c, cert-msc51-cpp): results must repeat.
  std::vector<Vertical> all;
  for (int trial = 0, scored = 0; !lines.empty() && trial < kPairs && scored < kMaxScored;
       ++trial) {
    const Eigen::Vector3d& one = lines[random() % lines.size()].normal;
    const Eigen::Vector3d up = one.cross(lines[random() % lines.size()].normal).normalized();
    if (up.isZero() || !holding.Allows(up)) continue;
    ++scored;
    if (SupportOfLines(lines, up) == 0) continue;
    if (const std::optional<Vertical> found = VerticalNear(lines, up)) all.push_back(*found);
  }
  std::ranges::stable_sort(all, std::greater(), &Vertical::support);
  std::vector<Vertical> distinct;
  for (const Vertical& one : all) {
    if (std::ranges::none_of(distinct, [&](const Vertical& other) {
          return AngleBetween(one.up, other.up) < Radians(kApartDeg);
        }))
      distinct.push_back(one);
  }
  return distinct;
}

}  // namespace ekfsfm

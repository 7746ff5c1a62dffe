#include "tools/render/renderer.h"

#include <Eigen/LU>
#include <opencv2/imgproc.hpp>

namespace ekfsfm {
namespace {

// Overlapping shapes of every size, which like real surfaces give features at every scale.
cv::Mat3b RandomTexture(cv::Size size, std::uint32_t seed) {
  cv::RNG random(0x9E3779B97F4A7C15 * (seed + 1));
  // As a call's arguments, these would be drawn in an order of the compiler's choosing.
  const double red = random.uniform(0.65, 1.0);
  const double green = random.uniform(0.65, 1.0);
  const cv::Vec3d tint(random.uniform(0.6, 1.0), green, red);
  cv::Mat3b texture(size, cv::Vec3b(tint * 130));
  const int shapes = size.area() / 130;
  for (int i = 1; i <= shapes; ++i) {
    const double radius = std::min(40.0, 3 * std::sqrt(static_cast<double>(shapes) / i));
    const cv::Point centre{random.uniform(0, size.width), random.uniform(0, size.height)};
    const cv::Size half{cvRound(radius * random.uniform(0.6, 1.4)),
                        cvRound(radius * random.uniform(0.6, 1.4))};
    const cv::Scalar colour(tint * random.uniform(20.0, 255.0));
    if (i % 2 == 0) {
      cv::ellipse(texture, centre, half, random.uniform(0, 180), 0, 360, colour, cv::FILLED);
    } else {
      cv::rectangle(texture, centre - cv::Point(half), centre + cv::Point(half), colour,
                    cv::FILLED);
    }
  }
  cv::GaussianBlur(texture, texture, {3, 3}, 0.6);
  return texture;
}

}  // namespace

Panel::Panel(Eigen::Vector3d corner, Eigen::Vector3d across, Eigen::Vector3d down,
             double texels_per_unit, std::uint32_t seed)
    : corner_(std::move(corner)), across_(std::move(across)), down_(std::move(down)) {
  constexpr int kHalvings = 5;
  const auto texels = [&](const Eigen::Vector3d& side) {
    return std::max(2, cvRound(side.norm() * texels_per_unit / (1 << kHalvings))) << kHalvings;
  };
  texture_.push_back(RandomTexture({texels(across_), texels(down_)}, seed));
  for (int i = 0; i < kHalvings; ++i) {
    cv::Mat3b half;
    cv::resize(texture_.back(), half, texture_.back().size() / 2, 0, 0, cv::INTER_AREA);
    texture_.push_back(half);
  }
}

cv::Rect Panel::BoundsInImage(const Camera& camera, const Rigid3& cam_from_world,
                              cv::Size size) const {
  const std::array<Eigen::Vector3d, 4> corners = {corner_, corner_ + across_,
                                                  corner_ + across_ + down_, corner_ + down_};
  const double near = 1e-3 * across_.norm();
  Eigen::AlignedBox2d bounds;
  for (size_t i = 0; i < corners.size(); ++i) {
    const Eigen::Vector3d from = cam_from_world * corners[i];
    const Eigen::Vector3d to = cam_from_world * corners[(i + 1) % corners.size()];
    if (from.z() >= near) bounds.extend(camera.Project(from));
    if ((from.z() < near) != (to.z() < near))
      bounds.extend(camera.Project(from + (to - from) * (near - from.z()) / (to.z() - from.z())));
  }
  bounds.clamp({Eigen::Vector2d::Zero(), Eigen::Vector2d(size.width - 1, size.height - 1)});
  if (bounds.isEmpty()) return {};
  return {cv::Point(cvFloor(bounds.min().x()), cvFloor(bounds.min().y())),
          cv::Point(cvFloor(bounds.max().x()) + 1, cvFloor(bounds.max().y()) + 1)};
}

cv::Vec3f Panel::Sample(float u, float v, int level) const {
  const cv::Mat3b& texels = texture_[level];
  const float x = std::clamp(u * static_cast<float>(texels.cols) - 0.5F, 0.F,
                             static_cast<float>(texels.cols) - 1.001F);
  const float y = std::clamp(v * static_cast<float>(texels.rows) - 0.5F, 0.F,
                             static_cast<float>(texels.rows) - 1.001F);
  const int column = static_cast<int>(x);
  const int row = static_cast<int>(y);
  const float right = x - static_cast<float>(column);
  const float low = y - static_cast<float>(row);
  const cv::Vec3b* top = &texels(row, column);
  const cv::Vec3b* bottom = &texels(row + 1, column);
  cv::Vec3f colour;
  for (int c = 0; c < 3; ++c) {
    const float above =
        static_cast<float>(top[0][c]) + right * static_cast<float>(top[1][c] - top[0][c]);
    const float below =
        static_cast<float>(bottom[0][c]) + right * static_cast<float>(bottom[1][c] - bottom[0][c]);
    colour[c] = above + low * (below - above);
  }
  return colour;
}

void Panel::Draw(const Camera& camera, const Rigid3& cam_from_world, cv::Mat3b& image,
                 cv::Mat1f& inverse_depth) const {
  const cv::Rect bounds = BoundsInImage(camera, cam_from_world, image.size());
  if (bounds.empty()) return;
  Eigen::Matrix3d intrinsics;
  intrinsics << camera.fx, 0, camera.cx, 0, camera.fy, camera.cy, 0, 0, 1;
  Eigen::Matrix3d in_cam;
  in_cam << cam_from_world.rotation * across_, cam_from_world.rotation * down_,
      cam_from_world * corner_;
  // Maps a pixel to (u, v, 1) over its depth.
  const Eigen::Matrix3f h = (intrinsics * in_cam).inverse().cast<float>();
  const auto width = static_cast<float>(texture_[0].cols);
  const auto height = static_cast<float>(texture_[0].rows);
  const int top_level = static_cast<int>(texture_.size()) - 1;

  for (int y = bounds.y; y < bounds.br().y; ++y) {
    const Eigen::Vector3f row_start = h.col(1) * static_cast<float>(y) + h.col(2);
    for (int x = bounds.x; x < bounds.br().x; ++x) {
      const Eigen::Vector3f p = row_start + h.col(0) * static_cast<float>(x);
      if (!(p.z() > inverse_depth(y, x) && p.x() >= 0 && p.y() >= 0 && p.x() <= p.z() &&
            p.y() <= p.z()))
        continue;
      inverse_depth(y, x) = p.z();
      const float u = p.x() / p.z();
      const float v = p.y() / p.z();
      // Texels to a pixel, along the more crowded axis.
      const float along_u =
          width * std::max(std::abs(h(0, 0) - u * h(2, 0)), std::abs(h(0, 1) - u * h(2, 1)));
      const float along_v =
          height * std::max(std::abs(h(1, 0) - v * h(2, 0)), std::abs(h(1, 1) - v * h(2, 1)));
      float crowding = 0.7F * std::max(along_u, along_v) / p.z();
      int level = 0;
      for (; crowding >= 2 && level < top_level; ++level) crowding /= 2;
      cv::Vec3f colour = Sample(u, v, level);
      if (crowding > 1 && level < top_level)
        colour += (crowding - 1) * (Sample(u, v, level + 1) - colour);
      image(y, x) = colour;
    }
  }
}

void AddBox(const Rigid3& world_from_box, const Eigen::Vector3d& size, double texels_per_unit,
            std::uint32_t seed, std::vector<Panel>& panels) {
  const Eigen::Matrix3d edges = world_from_box.rotation.toRotationMatrix() * size.asDiagonal();
  for (int face = 0; face < 6; ++face) {
    const int axis = face / 2;
    panels.emplace_back(world_from_box.translation + (face % 2) * edges.col(axis),
                        edges.col((axis + 1) % 3), edges.col((axis + 2) % 3), texels_per_unit,
                        6 * seed + face);
  }
}

void DrawPanels(const std::vector<Panel>& panels, const Camera& camera,
                const Rigid3& cam_from_world, cv::Mat3b& image) {
  cv::Mat1f inverse_depth(image.size(), 0);
  for (const Panel& panel : panels) panel.Draw(camera, cam_from_world, image, inverse_depth);
}

void AddCameraEffects(cv::Mat3b& image, double sigma, std::uint32_t seed) {
  cv::GaussianBlur(image, image, {3, 3}, 0.55);
  // One long strip, entered at a random place for each row, costs far less than fresh noise.
  cv::RNG random(seed + 1);
  cv::Mat noise(1, 16 * image.cols, CV_16SC3);
  random.fill(noise, cv::RNG::NORMAL, cv::Scalar::all(0), cv::Scalar::all(sigma));
  for (int y = 0; y < image.rows; ++y) {
    const int start = random.uniform(0, noise.cols - image.cols);
    cv::add(image.row(y), noise.colRange(start, start + image.cols), image.row(y), cv::noArray(),
            CV_8U);
  }
}

}  // namespace ekfsfm

#pragma once

#include <Eigen/Geometry>
#include <array>
#include <opencv2/core.hpp>

namespace ekfsfm {

// Calls `visit` with the column, the row and the barycentric weights of each pixel in a triangle.
template <typename Visit>
void ForEachPixelIn(const std::array<Eigen::Vector2f, 3>& corners, cv::Size size,
                    const Visit& visit) {
  const auto& [a, b, c] = corners;
  const Eigen::Array2f last(size.width - 1, size.height - 1);
  const Eigen::Array2f low = a.cwiseMin(b).cwiseMin(c).array().max(0).ceil();
  const Eigen::Array2f high = a.cwiseMax(b).cwiseMax(c).array().min(last).floor();
  if (!(low <= high).all()) return;
  const Eigen::Vector2f to_b = b - a;
  const Eigen::Vector2f to_c = c - a;
  const float scale = 1 / (to_b.x() * to_c.y() - to_b.y() * to_c.x());
  for (int y = static_cast<int>(low.y()); y <= high.y(); ++y) {
    for (int x = static_cast<int>(low.x()); x <= high.x(); ++x) {
      const Eigen::Vector2f offset = Eigen::Vector2f(x, y) - a;
      const float of_b = (offset.x() * to_c.y() - offset.y() * to_c.x()) * scale;
      const float of_c = (to_b.x() * offset.y() - to_b.y() * offset.x()) * scale;
      if (of_b >= 0 && of_c >= 0 && of_b + of_c <= 1)
        visit(x, y, Eigen::Vector3f(1 - of_b - of_c, of_b, of_c));
    }
  }
}

}  // namespace ekfsfm

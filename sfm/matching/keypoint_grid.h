#pragma once

#include <cmath>
#include <numeric>

#include "sfm/features/features.h"
#include "sfm/util/for_each_where.h"

namespace ekfsfm {

// Which of so many cells across and down the image a pixel is in, row by row.
inline int CellOf(const Eigen::Vector2d& pixel, const Eigen::Vector2i& image_size,
                  int cells_per_side) {
  const Eigen::Array2i cell = (cells_per_side * pixel.array() / image_size.cast<double>().array())
                                  .cast<int>()
                                  .max(0)
                                  .min(cells_per_side - 1);
  return cell.y() * cells_per_side + cell.x();
}

// Keypoints sorted into square cells, about one to a cell.
class KeypointGrid {
 public:
  KeypointGrid(const std::vector<Keypoint>& keypoints, const Eigen::Vector2i& image_size)
      : cells_per_pixel_(std::sqrt(static_cast<double>(keypoints.size() + 1) / image_size.prod())),
        last_cell_((image_size.cast<double>() * cells_per_pixel_).cast<int>()),
        starts_((last_cell_ + 1).prod() + 1, 0),
        entries_(keypoints.size()) {
    for (const Keypoint& keypoint : keypoints) ++starts_[IndexOf(CellOf(keypoint.Pixel()))];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (int i = 0; i < std::ssize(keypoints); ++i) {
      entries_[--starts_[IndexOf(CellOf(keypoints[i].Pixel()))]] = {keypoints[i].pixel, i};
    }
  }

  // Appends the indices of the keypoints in a circle.
  void AppendWithin(const Eigen::Vector2d& centre, double radius, std::vector<int>& near) const {
    const Eigen::Array2i low = CellOf(centre.array() - radius);
    const Eigen::Array2i high = CellOf(centre.array() + radius);
    const Eigen::Vector2f middle = centre.cast<float>();
    const auto limit = static_cast<float>(radius * radius);
    for (int y = low.y(); y <= high.y(); ++y) {
      const auto row = std::span(entries_)
                           .first(starts_[IndexOf({high.x(), y}) + 1])
                           .subspan(starts_[IndexOf({low.x(), y})]);
      ForEachWhere(
          row.size(), [&](size_t i) { return (row[i].first - middle).squaredNorm() <= limit; },
          [&](size_t i) { near.push_back(row[i].second); });
    }
  }

 private:
  [[nodiscard]] Eigen::Array2i CellOf(const Eigen::Array2d& pixel) const {
    return (pixel * cells_per_pixel_).cast<int>().max(0).min(last_cell_);
  }
  [[nodiscard]] int IndexOf(const Eigen::Array2i& cell) const {
    return cell.y() * (last_cell_.x() + 1) + cell.x();
  }

  double cells_per_pixel_;
  Eigen::Array2i last_cell_;
  std::vector<int> starts_;
  std::vector<std::pair<Eigen::Vector2f, int>> entries_;
};

}  // namespace ekfsfm

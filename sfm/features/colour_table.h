#pragma once

#include <array>
#include <opencv2/core.hpp>

namespace ekfsfm {

// A 3D lookup table from one colour space to another, of 8-bit BGR.
struct ColourTable {
  static constexpr int kStep = 5;
  static constexpr int kNodes = 255 / kStep + 1;

  // Interpolated.
  [[nodiscard]] cv::Vec3b operator()(const cv::Vec3b& bgr) const {
    constexpr std::array kStrides = {kNodes * kNodes, kNodes, 1};
    const cv::Vec3b* cell = nodes[0];
    std::array<int, 3> rests = {};
    for (int axis = 0; axis < 3; ++axis) {
      const int node = std::min(bgr[axis] / kStep, kNodes - 2);
      cell += node * kStrides[axis];
      rests[axis] = bgr[axis] - node * kStep;
    }
    cv::Vec3i sum;
    for (int corner = 0; corner < 8; ++corner) {
      int weight = 1;
      int offset = 0;
      for (int axis = 0; axis < 3; ++axis) {
        const bool is_far = (corner >> axis & 1) != 0;
        weight *= is_far ? rests[axis] : kStep - rests[axis];
        offset += is_far ? kStrides[axis] : 0;
      }
      sum += weight * cv::Vec3i(cell[offset]);
    }
    return sum / (kStep * kStep * kStep);
  }

  // Without nodes, it stays as it is.
  void ApplyTo(cv::Mat& bgr) const {
    if (nodes.empty()) return;
    bgr.forEach<cv::Vec3b>([this](cv::Vec3b& pixel, const int* /*at*/) { pixel = (*this)(pixel); });
  }

  // A row for each blue. Its columns go by green, and within that by red.
  cv::Mat3b nodes = {};
};

}  // namespace ekfsfm

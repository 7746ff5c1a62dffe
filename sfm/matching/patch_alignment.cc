#include "sfm/matching/patch_alignment.h"

#include <Eigen/LU>

namespace ekfsfm {
namespace {

bool IsInside(const cv::Mat& image, const Eigen::Vector2d& centre,
              const Eigen::Array2d& half_size) {
  return (centre.array() - half_size > 0).all() &&
         (centre.array() + half_size < Eigen::Array2d(image.cols - 1.01, image.rows - 1.01)).all();
}

}  // namespace

std::optional<WarpedPatch> WarpedPatch::Sample(const cv::Mat& source, const Eigen::Vector2d& pixel,
                                               const Eigen::Matrix2d& source_by_target) {
  constexpr int kPadded = kSide + 2;
  constexpr double kHalf = (kPadded - 1) / 2.0;
  if (!IsInside(source, pixel, kHalf * source_by_target.cwiseAbs().rowwise().sum()))
    return std::nullopt;
  const Eigen::Vector2f corner =
      (pixel - source_by_target * Eigen::Vector2d::Constant(kHalf)).cast<float>();
  const Eigen::Matrix2f step = source_by_target.cast<float>();
  // Indexed by x, then y.
  Eigen::Array<float, kPadded, kPadded> samples;
  const auto stride = static_cast<std::ptrdiff_t>(source.step);
  for (int y = 0; y < kPadded; ++y) {
    Eigen::Vector2f at = corner + static_cast<float>(y) * step.col(1);
    for (int x = 0; x < kPadded; ++x, at += step.col(0)) {
      const Eigen::Vector2i whole = at.cast<int>();
      const Eigen::Vector2f part = at - whole.cast<float>();
      const std::uint8_t* p = source.data + whole.y() * stride + whole.x();
      const float top = static_cast<float>(p[0]) + part.x() * static_cast<float>(p[1] - p[0]);
      const float low =
          static_cast<float>(p[stride]) + part.x() * static_cast<float>(p[stride + 1] - p[stride]);
      samples(x, y) = top + part.y() * (low - top);
    }
  }

  WarpedPatch patch;
  patch.values_ = samples.block<kSide, kSide>(1, 1);
  patch.values_ -= patch.values_.mean();
  const float length = patch.values_.matrix().norm();
  if (length < kSide) return std::nullopt;  // Under one grey level.
  patch.values_ /= length;
  Values dx =
      (samples.block<kSide, kSide>(2, 1) - samples.block<kSide, kSide>(0, 1)) / (2 * length);
  Values dy =
      (samples.block<kSide, kSide>(1, 2) - samples.block<kSide, kSide>(1, 0)) / (2 * length);
  // What brightness and contrast could explain says nothing of position.
  dx -= dx.mean() + (dx * patch.values_).sum() * patch.values_;
  dy -= dy.mean() + (dy * patch.values_).sum() * patch.values_;
  const float mixed = (dx * dy).sum();
  Eigen::Matrix2f hessian;
  hessian << dx.square().sum(), mixed, mixed, dy.square().sum();
  if (!(hessian.determinant() > 0.04F * hessian.trace() * hessian.trace())) return std::nullopt;
  const Eigen::Matrix2f inverse = hessian.inverse();
  patch.to_x_ = inverse(0, 0) * dx + inverse(0, 1) * dy;
  patch.to_y_ = inverse(1, 0) * dx + inverse(1, 1) * dy;
  return patch;
}

std::optional<AlignedPatch> WarpedPatch::AlignIn(const cv::Mat& target,
                                                 const Eigen::Vector2d& guess, double reach) const {
  constexpr int kMaxSteps = 10;
  constexpr double kHalf = (kSide - 1) / 2.0;
  Eigen::Vector2d pixel = guess;
  Eigen::Array<float, kSide + 1, kSide + 1> block;
  Eigen::Vector2i loaded(-1, -1);
  for (int iteration = 0; iteration < kMaxSteps && (pixel - guess).norm() <= reach; ++iteration) {
    if (!IsInside(target, pixel, {kHalf, kHalf})) break;
    const Eigen::Vector2d corner = pixel.array() - kHalf;
    const Eigen::Vector2i whole = corner.cast<int>();
    for (int y = 0; whole != loaded && y <= kSide; ++y) {
      const std::uint8_t* row = target.ptr<std::uint8_t>(whole.y() + y) + whole.x();
      std::copy_n(row, kSide + 1, &block(0, y));
    }
    loaded = whole;
    const Eigen::Vector2f part = (corner - whole.cast<double>()).cast<float>();
    const Eigen::Array<float, kSide, kSide + 1> across =
        (1 - part.x()) * block.topRows<kSide>() + part.x() * block.bottomRows<kSide>();
    Values seen = (1 - part.y()) * across.leftCols<kSide>() + part.y() * across.rightCols<kSide>();
    seen -= seen.mean();
    const float length = seen.matrix().norm();
    if (length < 1) break;
    const Eigen::Vector2d step =
        Eigen::Vector2d((to_x_ * seen).sum(), (to_y_ * seen).sum()) / length;
    pixel -= step;
    if (step.norm() < 0.03) return AlignedPatch{pixel, (values_ * seen).sum() / length};
  }
  return std::nullopt;
}

}  // namespace ekfsfm

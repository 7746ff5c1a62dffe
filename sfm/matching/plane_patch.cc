#include "sfm/matching/plane_patch.h"

#include <Eigen/LU>
#include <array>
#include <bit>
#include <cstdlib>
#include <cstring>

#include "sfm/util/simd.h"

namespace ekfsfm {
namespace {

constexpr int kPatchSide = PlanePatch::kSide;
using PatchValues = Eigen::Matrix<float, kPatchSide * kPatchSide, 1>;

struct PatchGrid {
  PatchGrid() {
    for (int i = 0; i < x.size(); ++i) {
      const auto [row, column] = std::div(i, kPatchSide);
      x[i] = static_cast<float>(column);
      y[i] = static_cast<float>(row);
    }
    constexpr float kMiddle = (kPatchSide - 1) / 2.F;
    constexpr float kSigma = kPatchSide / 3.F;
    weights =
        (-((x.array() - kMiddle).square() + (y.array() - kMiddle).square()) / (4 * kSigma * kSigma))
            .exp();
    weights.normalize();
  }

  PatchValues x;
  PatchValues y;
  // Their roots. Far pixels are more likely to lie on another surface.
  PatchValues weights;
};

const PatchGrid& Grid() {
  static const PatchGrid grid;
  return grid;
}

// Weighs them, and takes out their mean.
void Centre(Eigen::Ref<PatchValues> values) {
  const PatchValues& weights = Grid().weights;
  values.array() *= weights.array();
  values -= values.dot(weights) * weights;
}

}  // namespace

std::optional<PlanePatch> PlanePatch::Around(const cv::Mat& grey, const Eigen::Vector2d& pixel) {
  const Eigen::Vector2i first = (pixel.array() - (kSide - 1) / 2.0).round().cast<int>();
  if (first.minCoeff() < 1 || first.x() + kSide >= grey.cols || first.y() + kSide >= grey.rows)
    return std::nullopt;
  std::optional<PlanePatch> found(std::in_place);
  PlanePatch& patch = *found;
  patch.corner_ = first.cast<double>() - pixel;
  const auto stride = static_cast<std::ptrdiff_t>(grey.step);
  for (int y = 0; y < kSide; ++y) {
    const std::uint8_t* row = grey.ptr(first.y() + y) + first.x();
    for (int x = 0; x < kSide; ++x) {
      patch.values_[y * kSide + x] = row[x];
      patch.derivatives_(y * kSide + x, 0) = 0.5F * static_cast<float>(row[x + 1] - row[x - 1]);
      patch.derivatives_(y * kSide + x, 1) =
          0.5F * static_cast<float>(row[x + stride] - row[x - stride]);
    }
  }
  Centre(patch.values_);
  const float length = patch.values_.norm();
  if (length < 1) return std::nullopt;  // Under one grey level.
  patch.values_ /= length;
  const Eigen::Vector2f corner = patch.corner_.cast<float>();
  for (int axis = 0; axis < 2; ++axis) {
    auto derivative = patch.derivatives_.col(axis);
    derivative /= length;
    patch.derivatives_.col(2 + 2 * axis) = derivative.array() * (Grid().x.array() + corner.x());
    patch.derivatives_.col(3 + 2 * axis) = derivative.array() * (Grid().y.array() + corner.y());
  }
  for (int i = 0; i < 6; ++i) {
    // What brightness and contrast could explain says nothing of position.
    auto derivative = patch.derivatives_.col(i);
    Centre(derivative);
    derivative -= derivative.dot(patch.values_) * patch.values_;
    for (int j = 0; j <= i; ++j)
      patch.hessian_(i, j) = patch.hessian_(j, i) = derivative.dot(patch.derivatives_.col(j));
  }
  return found;
}

bool PlanePatch::Sample(const cv::Mat& grey, const Eigen::Vector2d& pixel,
                        const Eigen::Matrix2d& by_own, Values& values) const {
  constexpr double kHalf = (kSide - 1) / 2.0;
  const Eigen::Array2d middle = pixel + by_own * (corner_ + Eigen::Vector2d::Constant(kHalf));
  const Eigen::Array2d reach = kHalf * by_own.cwiseAbs().rowwise().sum();
  if (!((middle - reach > 0.01).all() &&
        (middle + reach < Eigen::Array2d(grey.cols - 1.01, grey.rows - 1.01)).all()))
    return false;
  // From a whole pixel nearby, so that floats keep the fractions.
  const Eigen::Vector2i origin = (middle - reach - 0.01).cast<int>();
  const Eigen::Vector2f first = (pixel + by_own * corner_ - origin.cast<double>()).cast<float>();
  const Eigen::Matrix2f step = by_own.cast<float>();
  const auto stride = static_cast<int>(grey.step);
  const std::uint8_t* data = grey.ptr(origin.y()) + origin.x();
  const PatchGrid& grid = Grid();
  Values across;
  Values down;
  std::array<int, kPixels> offsets;
  for (int i = 0; i < kPixels; ++i) {
    const float x = first.x() + step(0, 0) * grid.x[i] + step(0, 1) * grid.y[i];
    const float y = first.y() + step(1, 0) * grid.x[i] + step(1, 1) * grid.y[i];
    const auto column = static_cast<int>(x);
    const auto row = static_cast<int>(y);
    across[i] = x - static_cast<float>(column);
    down[i] = y - static_cast<float>(row);
    offsets[i] = row * stride + column;
  }
  // Two pixels each. Only these loads are not vectorised.
  static_assert(std::endian::native == std::endian::little);
  std::array<std::uint16_t, kPixels> upper;
  std::array<std::uint16_t, kPixels> lower;
  for (int i = 0; i < kPixels; ++i) {
    std::memcpy(&upper[i], data + offsets[i], 2);
    std::memcpy(&lower[i], data + offsets[i] + stride, 2);
  }
  for (int i = 0; i < kPixels; ++i) {
    const auto between = [&](int pair) {
      return static_cast<float>(pair & 255) +
             across[i] * static_cast<float>((pair >> 8) - (pair & 255));
    };
    const float top = between(upper[i]);
    values[i] = top + down[i] * (between(lower[i]) - top);
  }
  return true;
}

std::optional<PlanePatch::Found> PlanePatch::FindIn(const cv::Mat& grey,
                                                    const Eigen::Vector2d& guess, double reach,
                                                    const PlaneWarp& warp,
                                                    const Slope& slope) const {
  constexpr int kMaxSteps = 8;
  // In pixels. What such a step leaves is several times smaller.
  constexpr double kSettled = 0.1;
  // Neighbouring pixels err together, so a patch has this many errors of its own.
  constexpr double kErrors = 30;
  Found found{guess, {}, slope};
  Values seen;
  for (int iteration = 0; iteration < kMaxSteps && (found.pixel - guess).norm() <= reach;
       ++iteration) {
    const Eigen::Matrix2d by_own = warp.PixelByPixel(found.slope.mean);
    if (!(by_own.determinant() > 0.05)) break;
    bool is_inside = false;
    WithFusedMultiplyAdd([&] { is_inside = Sample(grey, found.pixel, by_own, seen); });
    if (!is_inside) break;
    Centre(seen);
    const float length = seen.norm();
    if (length < 0.5F) break;
    found.correlation = values_.dot(seen) / length;
    Eigen::Matrix<double, 6, 1> gradient;
    for (int i = 0; i < 6; ++i) gradient[i] = derivatives_.col(i).dot(seen) / length;
    // The unknowns are a shift in the patch's own pixels, and the slope.
    const Eigen::Vector2d by_depth = by_own.inverse() * warp.by_depth;
    Eigen::Matrix<double, 6, 4> by_unknowns = Eigen::Matrix<double, 6, 4>::Zero();
    by_unknowns.topLeftCorner<2, 2>().setIdentity();
    by_unknowns.block<2, 2>(2, 2).diagonal().setConstant(by_depth.x());
    by_unknowns.block<2, 2>(4, 2).diagonal().setConstant(by_depth.y());
    const double variance = std::max(1e-3, 2 * (1 - found.correlation)) / kErrors;
    Eigen::Matrix4d information = by_unknowns.transpose() * hessian_ * by_unknowns / variance;
    Eigen::Vector4d right = -by_unknowns.transpose() * gradient / variance;
    information.bottomRightCorner<2, 2>() += slope.information;
    right.tail<2>() += slope.information * (slope.mean - found.slope.mean);
    const Eigen::Matrix4d covariance = information.inverse();
    const Eigen::Vector4d step = covariance * right;
    found.pixel += by_own * step.head<2>();
    found.slope.mean += step.tail<2>();
    if (!(step.head<2>().norm() < kSettled &&
          by_depth.norm() * step.tail<2>().norm() * kSide / 8 < kSettled))
      continue;
    found.covariance = by_own * covariance.topLeftCorner<2, 2>() * by_own.transpose();
    found.slope.information = covariance.bottomRightCorner<2, 2>().inverse();
    return found;
  }
  return std::nullopt;
}

}  // namespace ekfsfm

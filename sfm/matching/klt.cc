#include "sfm/matching/klt.h"

#include <Eigen/LU>
#include <cstring>

#include "sfm/features/resolution.h"
#include "sfm/util/parallel.h"
#include "sfm/util/simd.h"

namespace ekfsfm {
namespace {

// Of interpolated pixels and of gradients, per grey level.
constexpr int kKltUnit = 32;
constexpr int kMaxBlockSide = 32;

// A square of pixels with its rows end to end, so that one flat loop of whole vectors covers it.
// It is three wider than the window, for interpolation and for the gradients.
struct BlockLayout {
  explicit BlockLayout(int window) : side(window + 3), length((window * side + 15) & ~15) {}

  int side;
  // Of the window's rows, with padding.
  int length;
};

template <typename Value>
using PixelBlock = std::array<Value, size_t{kMaxBlockSide} * (kMaxBlockSide + 2)>;

// Beyond the image, its edge repeats.
void CopyBlock(const cv::Mat& grey, const Eigen::Vector2i& corner, int side,
               PixelBlock<std::uint8_t>& block) {
  const bool is_inside = corner.x() >= 0 && corner.x() + kMaxBlockSide <= grey.cols;
  std::uint8_t* to = block.data();
  for (int y = 0; y < side; ++y, to += side) {
    const std::uint8_t* row = grey.ptr(std::clamp(corner.y() + y, 0, grey.rows - 1));
    if (is_inside) {
      std::memcpy(to, row + corner.x(), kMaxBlockSide);
    } else {
      for (int x = 0; x < side; ++x) to[x] = row[std::clamp(corner.x() + x, 0, grey.cols - 1)];
    }
  }
  std::memset(to, 0, size_t{2} * kMaxBlockSide);
}

bool IsNear(const cv::Mat& grey, const Eigen::Vector2d& pixel, double margin) {
  return pixel.x() >= -margin && pixel.y() >= -margin && pixel.x() <= grey.cols - 1 + margin &&
         pixel.y() <= grey.rows - 1 + margin;
}

// Of the four pixels around a position, row by row.
Eigen::Vector4d BilinearWeights(const Eigen::Vector2d& fraction) {
  const double x = fraction.x();
  const double y = fraction.y();
  return {(1 - x) * (1 - y), x * (1 - y), (1 - x) * y, x * y};
}

// The gradients times the pixels, summed, at each of the four whole shifts. The sum at any shift
// between is interpolated from these, so steps that stay within a pixel cost nothing.
Eigen::Matrix<double, 2, 4> Correlate(const std::int16_t* gradients, const std::uint8_t* pixels,
                                      const BlockLayout& layout) {
  Eigen::Matrix<int, 2, 4> sums;
  for (int shift = 0; shift < 4; ++shift) {
    const std::uint8_t* shifted = pixels + (shift / 2 * layout.side + shift % 2);
    int x = 0;
    int y = 0;
    for (int i = 0; i < layout.length; ++i) {
      const std::int16_t pixel = shifted[i];
      x += gradients[i] * pixel;
      y += gradients[layout.length + i] * pixel;
    }
    sums.col(shift) << x, y;
  }
  return sums.cast<double>();
}

}  // namespace

KltImage::KltImage(const cv::Mat& grey, int levels, int halvings)
    : pyramid_{grey}, halvings_(halvings) {
  while (Levels() < levels && std::min(pyramid_.back().rows, pyramid_.back().cols) >= kMaxBlockSide)
    pyramid_.push_back(Halved(pyramid_.back()));
}

KltPatch::KltPatch(const KltImage& image, const Eigen::Vector2d& pixel, const KltOptions& options)
    : window_(std::min(options.window, kMaxBlockSide - 3)),
      max_iterations_(options.max_iterations),
      levels_(std::min(options.levels, image.Levels()) + 1),
      gradients_(levels_.size() * 2 * BlockLayout(window_).length) {
  if (!IsNear(image.Level(0), image.ToLevel(pixel, 0), 1)) return;
  WithFusedMultiplyAdd([&] {
    for (int level = 0; level < std::ssize(levels_); ++level)
      Prepare(image.Level(level), level, image.ToLevel(pixel, level));
  });
}

void KltPatch::Prepare(const cv::Mat& grey, int level, const Eigen::Vector2d& centre) {
  // In grey levels per pixel, squared, along the patch's plainest direction.
  constexpr double kMinMeanSquare = 0.1;
  const BlockLayout layout(window_);
  const int side = layout.side;
  const Eigen::Vector2d whole = centre.array().floor();
  PixelBlock<std::uint8_t> pixels;
  CopyBlock(grey, whole.cast<int>().array() - (window_ / 2 + 1), side, pixels);
  const Eigen::Vector4f weights = kKltUnit * BilinearWeights(centre - whole).cast<float>();
  PixelBlock<std::int16_t> patch;
  for (int i = 0; i < layout.length + 2 * side + 2; ++i) {
    const auto at = [&](int shift) { return static_cast<float>(pixels[i + shift]); };
    patch[i] = static_cast<std::int16_t>(weights[0] * at(0) + weights[1] * at(1) +
                                         weights[2] * at(side) + weights[3] * at(side + 1));
  }

  std::int16_t* __restrict along_x = &gradients_[size_t{2} * level * layout.length];
  std::int16_t* __restrict along_y = along_x + layout.length;
  // Scharr's, in an order that stays within 16 bits.
  const auto across = [&](int i, int step, int aside) {
    const auto slope = [&](int at) {
      return static_cast<std::int16_t>((patch[at + step] - patch[at - step] + 4) >> 3);
    };
    return static_cast<std::int16_t>(
        static_cast<std::int16_t>(3 * (slope(i - aside) + slope(i + aside)) + 10 * slope(i)) >> 2);
  };
  for (int i = 0; i < layout.length; ++i) {
    along_x[i] = across(i + side + 1, 1, side);
    along_y[i] = across(i + side + 1, side, 1);
  }
  for (std::int16_t* gradients : {along_x, along_y}) {
    for (int i = window_; i < window_ * side; i += side) std::fill_n(gradients + i, 3, 0);
    std::fill(gradients + std::ptrdiff_t{window_} * side, gradients + layout.length, 0);
  }

  // A sum of all the squares could overflow, so they are taken in runs.
  Eigen::Vector3d squares = Eigen::Vector3d::Zero();
  for (int first = 0; first < layout.length; first += 112) {
    int xx = 0;
    int xy = 0;
    int yy = 0;
    for (int i = first; i < std::min(first + 112, layout.length); ++i) {
      xx += along_x[i] * along_x[i];
      xy += along_x[i] * along_y[i];
      yy += along_y[i] * along_y[i];
    }
    squares += Eigen::Vector3i(xx, xy, yy).cast<double>();
  }
  Eigen::Matrix2d hessian;
  hessian << squares[0], squares[1], squares[1], squares[2];
  const double least =
      (hessian.trace() - Eigen::Vector2d(squares[0] - squares[2], 2 * squares[1]).norm()) / 2;
  if (least < kMinMeanSquare * kKltUnit * kKltUnit * window_ * window_) return;
  levels_[level] = {Correlate(along_x, &pixels[side + 1], layout) * BilinearWeights(centre - whole),
                    kKltUnit * hessian.inverse()};
}

std::optional<Eigen::Vector2d> KltPatch::Align(const cv::Mat& grey, int level,
                                               Eigen::Vector2d centre) const {
  // In pixels. A coarse level only has to come close.
  const double settled = level == 0 ? 0.02 : 0.1;
  const Level& patch = levels_[level];
  if (patch.inverse.isZero(0)) return std::nullopt;
  const BlockLayout layout(window_);
  std::optional<Eigen::Vector2d> correlated_at;
  Eigen::Matrix<double, 2, 4> sums = Eigen::Matrix<double, 2, 4>::Zero();
  Eigen::Vector2d last_step = Eigen::Vector2d::Zero();
  for (int iteration = 0; iteration < max_iterations_; ++iteration) {
    if (!IsNear(grey, centre, window_ / 2.0)) return std::nullopt;
    const Eigen::Vector2d whole = centre.array().floor();
    if (correlated_at != whole) {
      PixelBlock<std::uint8_t> pixels;
      CopyBlock(grey, whole.cast<int>().array() - window_ / 2, layout.side, pixels);
      sums = Correlate(&gradients_[size_t{2} * level * layout.length], pixels.data(), layout);
      correlated_at = whole;
    }
    Eigen::Vector2d step = patch.inverse * (patch.own - sums * BilinearWeights(centre - whole));
    // Smoothed gradients understate a sharp patch's, so steps overshoot.
    if (step.dot(last_step) < -last_step.squaredNorm() / 2) step /= 2;
    centre += step;
    if (step.squaredNorm() < settled * settled) break;
    last_step = step;
  }
  return centre;
}

std::optional<Eigen::Vector2d> KltPatch::FindIn(const KltImage& image,
                                                Eigen::Vector2d guess) const {
  std::optional<Eigen::Vector2d> found;
  WithFusedMultiplyAdd([&] {
    for (int level = std::min(image.Levels(), static_cast<int>(levels_.size()) - 1); level >= 0;
         --level) {
      found = Align(image.Level(level), level, image.ToLevel(guess, level));
      if (found) guess = image.FromLevel(*found, level);
    }
  });
  return found && IsNear(image.Level(0), *found, 0) ? std::optional(guess) : std::nullopt;
}

std::vector<std::optional<Eigen::Vector2d>> FollowPoints(const KltImage& from, const KltImage& to,
                                                         std::span<const KltTrack> tracks,
                                                         const KltOptions& options) {
  // The way back starts at its answer, so the full-size level alone tells whether it holds.
  KltOptions back = options;
  back.levels = 0;
  std::vector<std::optional<Eigen::Vector2d>> pixels(tracks.size());
  ForEachIndex(
      tracks.size(),
      [&](size_t i) {
        const KltTrack& track = tracks[i];
        const std::optional<Eigen::Vector2d> end =
            KltPatch(from, track.from, options).FindIn(to, track.guess);
        if (end && options.max_round_trip > 0) {
          const auto returned = KltPatch(to, *end, back).FindIn(from, track.from);
          if (!returned || (*returned - track.from).norm() > options.max_round_trip) return;
        }
        pixels[i] = end;
      },
      64);
  return pixels;
}

}  // namespace ekfsfm

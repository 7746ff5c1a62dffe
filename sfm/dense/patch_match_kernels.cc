#include "sfm/dense/patch_match_kernels.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <span>

#include "sfm/features/kernel_choice.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sfm/dense/patch_match_kernels.cc"
#include <hwy/foreach_target.h>
// Highway needs this order.
#include <hwy/highway.h>

// Each lane is a sample of the depth map, and no lane's result depends on another's.
HWY_BEFORE_NAMESPACE();
namespace ekfsfm::patch_match::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<float, 16> kFloats;
constexpr hn::RebindToSigned<decltype(kFloats)> kInts;
constexpr hn::RebindToUnsigned<decltype(kFloats)> kWords;
using Floats = hn::Vec<decltype(kFloats)>;
using Ints = hn::Vec<decltype(kInts)>;
using Words = hn::Vec<decltype(kWords)>;
using Lanes = hn::Mask<decltype(kFloats)>;
constexpr int kLanes = static_cast<int>(hn::MaxLanes(kFloats));

// A window has the black squares of a chessboard.
constexpr int kSide = 2 * kWindowReach + 1;
constexpr int kTaps = (kSide * kSide + 1) / 2;
// A source's cost is one less the normalised cross-correlation, up to this. So one in which the
// surface is hidden counts the same against every hypothesis.
constexpr float kWorstCost = 0.6F;
// The mean over the sources, for a depth that is kept.
constexpr float kMaxCost = 0.53F;
// In grey levels: the difference from the window's middle at which a pixel has half the weight, and
// the standard deviation of a window that is blank.
constexpr float kLikeness = 15;
constexpr float kMinContrast = 0.5F;
// For each neighbour that lies a pixel of disparity or more off the plane.
constexpr float kRoughnessCost = 0.03F;

HWY_INLINE Floats All(float value) { return hn::Set(kFloats, value); }
HWY_INLINE Floats Limited(Floats value, Floats reach) {
  return hn::Min(hn::Max(value, hn::Neg(reach)), reach);
}

struct Planes {
  Floats x;
  Floats y;
  Floats z;
};

HWY_INLINE Planes PlanesAt(const PlaneField& field, int column, int row) {
  const auto offset = static_cast<std::ptrdiff_t>(field.sigma.step1()) * row + column;
  return {hn::LoadU(kFloats, field.plane[0][0] + offset),
          hn::LoadU(kFloats, field.plane[1][0] + offset),
          hn::LoadU(kFloats, field.plane[2][0] + offset)};
}

HWY_INLINE Planes Either(Lanes first, const Planes& one, const Planes& other) {
  return {hn::IfThenElse(first, one.x, other.x), hn::IfThenElse(first, one.y, other.y),
          hn::IfThenElse(first, one.z, other.z)};
}

// SourceWarp at the lanes' pixels. Each lane may have another source.
struct Warps {
  enum Number {
    kAt = 0,
    kAcross = 3,
    kDown = 6,
    kEpipole = 9,
    kWidth = 12,
    kHeight,
    kOffset,
    kCount
  };
  std::array<Floats, kCount> numbers;
};

// The reference's side of a correlation.
struct Windows {
  // They add up to one.
  std::array<Floats, kTaps> weights;
  // The weights times the grey levels, less their mean and over their standard deviation.
  std::array<Floats, kTaps> pattern;
  Floats middle;
};

// Returns the lanes that have contrast.
HWY_INLINE Lanes ReadWindows(const cv::Mat1f& reference, int column, int row, Windows& windows) {
  const auto stride = static_cast<std::ptrdiff_t>(reference.step1());
  const float* first = reference[0] + 2 * (row * stride + column);
  const auto every_other = [](const float* from) HWY_ATTR {
#if HWY_TARGET == HWY_SCALAR
    return hn::LoadU(kFloats, from);
#else
    return hn::ConcatEven(kFloats, hn::LoadU(kFloats, from + kLanes), hn::LoadU(kFloats, from));
#endif
  };
  windows.middle = every_other(first);
  Floats total = All(0);
  Floats sum = All(0);
  Floats squares = All(0);
  for (int tap = 0; tap < kTaps; ++tap) {
    const Floats level = every_other(first + (2 * tap / kSide - kWindowReach) * stride +
                                     2 * tap % kSide - kWindowReach) -
                         windows.middle;
    const Floats unlike = level * level * All(1 / (kLikeness * kLikeness));
    const Floats weight = All(1) / hn::MulAdd(unlike, unlike, All(1));
    windows.weights[tap] = weight;
    windows.pattern[tap] = level;
    total += weight;
    sum = hn::MulAdd(weight, level, sum);
    squares = hn::MulAdd(weight * level, level, squares);
  }
  const Floats share = All(1) / total;
  const Floats mean = sum * share;
  const Floats variance = hn::NegMulAdd(mean, mean, squares * share);
  const Floats gain = All(1) / hn::Sqrt(hn::Max(variance, All(1e-3F)));
  for (int tap = 0; tap < kTaps; ++tap) {
    windows.weights[tap] *= share;
    windows.pattern[tap] = (windows.pattern[tap] - mean) * gain * windows.weights[tap];
  }
  return hn::And(variance > All(kMinContrast * kMinContrast), windows.middle >= All(0));
}

// Positions have 16 bits of fraction. The result is 256 times the grey level.
HWY_INLINE Floats Interpolate(const std::int32_t* quads, Ints offset, Ints width, Ints u, Ints v) {
  const Ints index = hn::ShiftRight<16>(v) * width + hn::ShiftRight<16>(u) + offset;
  const Words quad = hn::BitCast(kWords, hn::GatherIndex(kInts, quads, index));
  // Both rows at once, in the halves of a word.
  const Words bytes = hn::Set(kWords, 0x00FF00FF);
  const Words low = hn::Set(kWords, 0xFFFF);
  const Words left = quad & bytes;
  const Words across = hn::ShiftRight<8>(hn::BitCast(kWords, u) & low);
  const Words rows = hn::ShiftLeft<8>(left) + ((hn::ShiftRight<8>(quad) & bytes) - left) * across;
  const Floats upper = hn::ConvertTo(kFloats, hn::BitCast(kInts, rows & low));
  const Floats lower = hn::ConvertTo(kFloats, hn::BitCast(kInts, hn::ShiftRight<16>(rows)));
  const Floats down = hn::ConvertTo(kFloats, v & hn::BitCast(kInts, low)) * All(1.0F / 65536);
  return hn::MulAdd(lower - upper, down, upper);
}

// Over a window, the plane's homography is taken as affine. `slope_*` are per pixel.
HWY_NOINLINE Floats CostInSource(const std::int32_t* quads, const Windows& windows,
                                 const Warps& warps, Floats inverse_depth, Floats slope_x,
                                 Floats slope_y, Lanes wanted) {
  const auto moved = [&](int from, int axis, Floats by) HWY_ATTR {
    return hn::MulAdd(warps.numbers[Warps::kEpipole + axis], by, warps.numbers[from + axis]);
  };
  const Floats scale = All(1) / moved(Warps::kAt, 2, inverse_depth);
  std::array<Floats, 2> at;
  std::array<Floats, 2> across;
  std::array<Floats, 2> down;
  Lanes is_seen = hn::And(wanted, scale > All(0));
  for (int axis = 0; axis < 2; ++axis) {
    at[axis] = moved(Warps::kAt, axis, inverse_depth) * scale;
    const auto derivative = [&](int from, Floats slope) HWY_ATTR {
      return hn::NegMulAdd(at[axis], moved(from, 2, slope), moved(from, axis, slope)) * scale;
    };
    across[axis] = derivative(Warps::kAcross, slope_x);
    down[axis] = derivative(Warps::kDown, slope_y);
    const Floats reach =
        hn::MulAdd(hn::Abs(across[axis]) + hn::Abs(down[axis]), All(kWindowReach), All(0.01F));
    is_seen = hn::And(
        is_seen,
        hn::And(at[axis] > reach, at[axis] + reach < warps.numbers[Warps::kWidth + axis] - All(1)));
  }
  // The source sees the plane from its front, and not edge on.
  constexpr float kMinArea = 0.1F;
  is_seen = hn::And(is_seen, across[0] * down[1] - across[1] * down[0] > All(kMinArea));
  if (hn::AllFalse(kFloats, is_seen)) return All(kWorstCost);

  const auto fixed = [&](Floats value) HWY_ATTR {
    return hn::ConvertTo(kInts, hn::IfThenElseZero(is_seen, value * All(65536)));
  };
  const Ints offset = hn::BitCast(kInts, warps.numbers[Warps::kOffset]);
  const Ints width = hn::ConvertTo(kInts, warps.numbers[Warps::kWidth]);
  const Ints u_across = fixed(across[0]);
  const Ints v_across = fixed(across[1]);
  const Ints u_down = fixed(down[0]);
  const Ints v_down = fixed(down[1]);
  Ints u_row = fixed(hn::NegMulAdd(across[0] + down[0], All(kWindowReach), at[0]));
  Ints v_row = fixed(hn::NegMulAdd(across[1] + down[1], All(kWindowReach), at[1]));
  // Taking this off keeps the squares small.
  const Floats usual = windows.middle * All(256);
  Floats sum = All(0);
  Floats squares = All(0);
  Floats product = All(0);
  for (int row = 0, tap = 0; row < kSide; ++row, u_row += u_down, v_row += v_down) {
    Ints u = row % 2 == 0 ? u_row : u_row + u_across;
    Ints v = row % 2 == 0 ? v_row : v_row + v_across;
    for (int column = row % 2; column < kSide; column += 2, ++tap) {
      const Floats level = Interpolate(quads, offset, width, u, v) - usual;
      const Floats weighted = level * windows.weights[tap];
      sum += weighted;
      squares = hn::MulAdd(weighted, level, squares);
      product = hn::MulAdd(level, windows.pattern[tap], product);
      u += u_across + u_across;
      v += v_across + v_across;
    }
  }
  constexpr float kRounding = 256 * 256 / 12.0F;
  const Floats variance = hn::Max(hn::NegMulAdd(sum, sum, squares), All(kRounding));
  return hn::IfThenElse(is_seen, hn::Min(All(1) - product / hn::Sqrt(variance), All(kWorstCost)),
                        All(kWorstCost));
}

// The search for the planes of a vector of samples in one row.
class PlaneSearch {
 public:
  HWY_INLINE PlaneSearch(const MatchLevel& level, const MatchPass& pass, const Windows& windows,
                         Lanes active, int column, int row, const Planes& planes)
      : level_(level),
        windows_(windows),
        sources_(std::min(pass.sources, static_cast<int>(level.sources.size()))),
        step_x_(2 / level.camera.fx),
        step_y_(2 / level.camera.fy),
        active_(active),
        best_(planes) {
    const Floats x = hn::Iota(kFloats, column) * All(2);
    ray_x_ = (x - All(level.camera.cx)) * All(1 / level.camera.fx);
    ray_y_ = All((2.0F * row - level.camera.cy) / level.camera.fy);
    random_ = (hn::Iota(kWords, column) + hn::Set(kWords, (row + (pass.seed << 13)) << 13));
    ChooseSources(x, 2.0F * row);
  }

  // Of the plane's point that is so many samples away.
  [[nodiscard]] HWY_INLINE Floats InverseDepth(const Planes& planes, int right = 0,
                                               int down = 0) const {
    return hn::MulAdd(planes.x, ray_x_ + All(right * step_x_),
                      hn::MulAdd(planes.y, ray_y_ + All(down * step_y_), planes.z));
  }

  // The inverse depths to the left, to the right, above and below, which a plane should meet.
  HWY_INLINE void SetNeighbours(const std::array<Floats, 4>& inverse_depths) {
    neighbours_ = inverse_depths;
    total_ = cost_ + Roughness(best_);
  }

  // A neighbour's plane, unless refinement would get there anyway.
  HWY_INLINE void Propagate(const Planes& planes) {
    constexpr float kMinChange = 0.4F;
    const Floats change =
        hn::Abs(InverseDepth(planes) - InverseDepth(best_)) +
        (hn::Abs(planes.x - best_.x) + hn::Abs(planes.y - best_.y)) * All(step_x_);
    Try(planes, change * disparity_ > All(kMinChange));
  }

  // The slopes are of the inverse depth, per sample.
  HWY_INLINE void TrySlopes(Floats across, Floats down) {
    Try(Through(InverseDepth(best_), across * All(1 / step_x_), down * All(1 / step_y_)), active_);
  }

  HWY_INLINE void Explore() {
    const Floats guess = hn::MulAdd(Random(), All((level_.near - level_.far) / 2),
                                    All((level_.near + level_.far) / 2));
    Try(Through(guess, All(0), All(0)), active_);
    const Floats inverse_depth = InverseDepth(best_);
    constexpr float kPixels = 4;
    const Floats shift = Random() * All(kPixels) / disparity_;
    Try(Through(inverse_depth + shift, best_.x, best_.y), active_);
    Tilt(1);
  }

  HWY_INLINE void Tilt(float radians) {
    const Floats inverse_depth = InverseDepth(best_);
    const Floats x = hn::MulAdd(Random() * All(radians), inverse_depth, best_.x);
    const Floats y = hn::MulAdd(Random() * All(radians), inverse_depth, best_.y);
    Try(Through(inverse_depth, x, y), active_);
  }

  // Moves to the lowest point of a parabola through the costs at three depths. Returns the depth's
  // relative sigma, which follows from its curvature, or zero if nothing matches.
  HWY_INLINE Floats RefineDepth() {
    constexpr float kPixels = 0.6F;
    constexpr float kMaxStep = 0.1F;
    const Floats step = hn::Min(All(kPixels) / (disparity_ * InverseDepth(best_)), All(kMaxStep));
    const Floats unbounded = All(1);
    const Floats nearer = Cost(Scaled(All(1) + step), active_, unbounded);
    const Floats further = Cost(Scaled(All(1) - step), active_, unbounded);
    const Floats curvature = hn::Max(nearer + further - cost_ - cost_, All(1e-4F));
    best_ = Scaled(
        hn::MulAdd(Limited((further - nearer) * All(0.5F) / curvature, All(1)), step, All(1)));
    // Neighbouring pixels share their noise, and no match is better than the interpolation.
    constexpr float kIndependentTaps = 8;
    constexpr float kLeastNoise = 0.02F;
    const Floats variance =
        (least_cost_ + All(kLeastNoise)) * All(2 / kIndependentTaps) / curvature;
    const Floats cost = hn::Min(cost_, hn::Min(nearer, further));
    return hn::IfThenElseZero(hn::And(active_, cost < All(kMaxCost)), hn::Sqrt(variance) * step);
  }

  [[nodiscard]] HWY_INLINE const Planes& Best() const { return best_; }

 private:
  [[nodiscard]] HWY_INLINE Planes Through(Floats inverse_depth, Floats x, Floats y) const {
    return {x, y, inverse_depth - hn::MulAdd(x, ray_x_, y * ray_y_)};
  }

  [[nodiscard]] HWY_INLINE Planes Scaled(Floats factor) const {
    return Either(active_, {best_.x * factor, best_.y * factor, best_.z * factor}, best_);
  }

  // From -1 to 1.
  HWY_INLINE Floats Random() {
    for (int round = 0; round < 2; ++round)
      random_ = (random_ ^ hn::ShiftRight<15>(random_)) * hn::Set(kWords, 0x9E3779B1U);
    return hn::ConvertTo(kFloats, hn::BitCast(kInts, random_)) * All(0x1p-31F);
  }

  [[nodiscard]] HWY_INLINE Floats CostIn(const Warps& warps, const Planes& planes,
                                         Lanes wanted) const {
    return CostInSource(level_.quads.data(), windows_, warps, InverseDepth(planes),
                        planes.x * All(step_x_ / 2), planes.y * All(step_y_ / 2), wanted);
  }

  // The mean over the chosen sources. A lane is given up once it has reached `bound`.
  [[nodiscard]] HWY_INLINE Floats Cost(const Planes& planes, Lanes wanted, Floats bound) const {
    Floats cost = All(0);
    for (int i = 0; i < sources_; ++i) {
      wanted = hn::And(wanted, cost < bound);
      if (hn::AllFalse(kFloats, wanted)) return All(1);
      cost = hn::MulAdd(CostIn(chosen_[i], planes, wanted), All(1.0F / sources_), cost);
    }
    return hn::IfThenElse(wanted, cost, All(1));
  }

  [[nodiscard]] HWY_INLINE Floats Roughness(const Planes& planes) const {
    const auto off = [&](int neighbour, int right, int down) HWY_ATTR {
      const Floats difference = InverseDepth(planes, right, down) - neighbours_[neighbour];
      return hn::Min(hn::Abs(difference) * disparity_, All(1));
    };
    return (off(0, -1, 0) + off(1, 1, 0) + off(2, 0, -1) + off(3, 0, 1)) * All(kRoughnessCost);
  }

  HWY_INLINE void Try(const Planes& planes, Lanes wanted) {
    // The cosine of the angle between the ray and the normal.
    constexpr float kMinFacing = 0.1F;
    const Floats norm = hn::Sqrt(planes.x * planes.x + planes.y * planes.y + planes.z * planes.z);
    wanted = hn::And(hn::And(wanted, active_), InverseDepth(planes) > norm * All(kMinFacing));
    const Floats roughness = Roughness(planes);
    const Floats cost = Cost(planes, wanted, total_ - roughness);
    const Lanes is_better = cost + roughness < total_;
    best_ = Either(is_better, planes, best_);
    cost_ = hn::IfThenElse(is_better, cost, cost_);
    total_ = hn::IfThenElse(is_better, cost + roughness, total_);
  }

  static HWY_INLINE Warps WarpsOf(const SourceWarp& source, Floats x, float y) {
    Warps warps;
    for (int axis = 0; axis < 3; ++axis) {
      const float across = source.at_infinity(axis, 0);
      const float down = source.at_infinity(axis, 1);
      warps.numbers[Warps::kAt + axis] =
          hn::MulAdd(x, All(across), All(down * y + source.at_infinity(axis, 2)));
      warps.numbers[Warps::kAcross + axis] = All(across);
      warps.numbers[Warps::kDown + axis] = All(down);
      warps.numbers[Warps::kEpipole + axis] = All(source.epipole[axis]);
    }
    warps.numbers[Warps::kWidth] = All(source.width);
    warps.numbers[Warps::kHeight] = All(source.height);
    warps.numbers[Warps::kOffset] = hn::BitCast(kFloats, hn::Set(kInts, source.offset));
    return warps;
  }

  // How far the match moves in the source, in pixels for each unit of inverse depth.
  [[nodiscard]] HWY_INLINE Floats DisparityIn(const Warps& warps) const {
    const Floats* at = &warps.numbers[Warps::kAt];
    const Floats* epipole = &warps.numbers[Warps::kEpipole];
    const Floats depth = hn::MulAdd(epipole[2], InverseDepth(best_), at[2]);
    const Floats across = epipole[0] * at[2] - at[0] * epipole[2];
    const Floats down = epipole[1] * at[2] - at[1] * epipole[2];
    return hn::Sqrt(across * across + down * down) / hn::Max(depth * depth, All(0.25F));
  }

  // Those that match best. A longer baseline matches worse and tells more, so it gets a start.
  HWY_INLINE void ChooseSources(Floats x, float y) {
    // In cost, for this parallax in radians or more.
    constexpr float kStart = 0.15F;
    constexpr float kFullParallax = 0.15F;
    const int count = static_cast<int>(level_.sources.size());
    std::array<Warps, kMaxSources> all;
    std::array<Floats, kMaxSources> costs;
    std::array<Floats, kMaxSources> disparities;
    std::array<Floats, kMaxSources> ranks;
    least_cost_ = All(kWorstCost);
    for (int i = 0; i < count; ++i) {
      all[i] = WarpsOf(level_.sources[i], x, y);
      costs[i] = CostIn(all[i], best_, active_);
      disparities[i] = DisparityIn(all[i]);
      const Floats parallax =
          disparities[i] * InverseDepth(best_) * All(step_x_ / 2 / kFullParallax);
      ranks[i] = costs[i] - hn::IfThenElseZero(costs[i] < All(kWorstCost),
                                               hn::Min(parallax, All(1)) * All(kStart));
      least_cost_ = hn::Min(least_cost_, costs[i]);
    }
    cost_ = All(0);
    disparity_ = All(std::numeric_limits<float>::min());
    const Floats share = All(1.0F / sources_);
    for (Warps& chosen : std::span(chosen_).first(sources_)) {
      Floats least = ranks[0];
      for (int i = 1; i < count; ++i) least = hn::Min(least, ranks[i]);
      Lanes is_open = hn::FirstN(kFloats, kLanes);
      chosen = all[0];
      for (int i = 0; i < count; ++i) {
        const Lanes takes = hn::And(is_open, ranks[i] == least);
        if (hn::AllFalse(kFloats, takes)) continue;
        is_open = hn::AndNot(takes, is_open);
        ranks[i] = hn::IfThenElse(takes, All(2), ranks[i]);
        cost_ += hn::IfThenElseZero(takes, costs[i] * share);
        disparity_ += hn::IfThenElseZero(takes, disparities[i] * share);
        for (int k = 0; k < Warps::kCount; ++k)
          chosen.numbers[k] = hn::IfThenElse(takes, all[i].numbers[k], chosen.numbers[k]);
      }
    }
  }

  const MatchLevel& level_;
  const Windows& windows_;
  int sources_;
  // From one sample's ray to the next one's.
  float step_x_;
  float step_y_;
  Lanes active_;
  Planes best_;
  Floats ray_x_;
  Floats ray_y_;
  Words random_;
  std::array<Warps, kMaxSources> chosen_;
  Floats disparity_;
  Floats least_cost_;
  std::array<Floats, 4> neighbours_;
  // Of the best planes, without and with their roughness.
  Floats cost_;
  Floats total_;
};

// `behind` has the row that the sweep comes from.
HWY_INLINE Floats Improve(const MatchPass& pass, const PlaneField& before, const PlaneField& behind,
                          int column, int row, PlaneSearch& search) {
  const auto inverse_depth_at = [&](int right, int down) HWY_ATTR {
    const PlaneField& field = down == -pass.way ? behind : before;
    return search.InverseDepth(PlanesAt(field, column + right, row + down), right, down);
  };
  search.SetNeighbours({inverse_depth_at(-1, 0), inverse_depth_at(1, 0), inverse_depth_at(0, -1),
                        inverse_depth_at(0, 1)});
  // Rows differ in how far they look, and hand on what they find.
  const int reach = std::array{2, 5, 3, 9}[(row + pass.seed) % 4];
  search.Propagate(PlanesAt(behind, column, row - pass.way));
  search.Propagate(PlanesAt(before, column - reach, row));
  search.Propagate(PlanesAt(before, column + reach, row));
  search.Propagate(PlanesAt(before, column, row + pass.way * reach));
  if (pass.explores) search.Explore();
  search.TrySlopes((inverse_depth_at(2, 0) - inverse_depth_at(-2, 0)) * All(0.25F),
                   (inverse_depth_at(0, 2) - inverse_depth_at(0, -2)) * All(0.25F));
  if (pass.explores) search.Tilt(0.3F);
  return search.RefineDepth();
}

void ImproveRows(const MatchLevel& level, const MatchPass& pass, const PlaneField& before,
                 cv::Range rows, PlaneField& after) {
  Windows windows;
  for (int done = 0; done < rows.size(); ++done) {
    const int row = pass.way > 0 ? rows.start + done : rows.end - 1 - done;
    for (int column = 0; column < before.sigma.cols; column += kLanes) {
      Planes planes = PlanesAt(before, column, row);
      Floats sigma = All(0);
      const Lanes active = ReadWindows(level.reference, column, row, windows);
      if (!hn::AllFalse(kFloats, active)) {
        PlaneSearch search(level, pass, windows, active, column, row, planes);
        sigma = Improve(pass, before, done == 0 ? before : after, column, row, search);
        planes = search.Best();
      }
      hn::StoreU(planes.x, kFloats, after.plane[0][row] + column);
      hn::StoreU(planes.y, kFloats, after.plane[1][row] + column);
      hn::StoreU(planes.z, kFloats, after.plane[2][row] + column);
      hn::StoreU(sigma, kFloats, after.sigma[row] + column);
    }
  }
}

}  // namespace ekfsfm::patch_match::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace ekfsfm {
namespace patch_match {
static auto ChosenKernel() { return EKFSFM_CHOSEN(ImproveRows); }
}  // namespace patch_match

void ImprovePlanes(const MatchLevel& level, const MatchPass& pass, const PlaneField& before,
                   cv::Range rows, PlaneField& after) {
  patch_match::ChosenKernel()(level, pass, before, rows, after);
}

}  // namespace ekfsfm
#endif

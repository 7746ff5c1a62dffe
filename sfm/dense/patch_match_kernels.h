#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "sfm/dense/depth_map.h"

namespace ekfsfm {

constexpr int kMaxSources = 6;
// In pixels, from the middle of a window to its edge.
constexpr int kWindowReach = 3;
// Around a PlaneField and a reference, so that a whole vector can be read at any neighbour.
constexpr int kFieldMargin = 48;
// In a reference. It is like no grey level, so it has no weight in any window.
constexpr float kMaskedLevel = -1000;

// A reference pixel (x, y) of inverse depth q lies at `at_infinity` (x, y, 1) + q `epipole`.
struct SourceWarp {
  Eigen::Matrix3f at_infinity;
  Eigen::Vector3f epipole;
  // Of its first pixel, in MatchLevel::quads.
  int offset = 0;
  int width = 0;
  int height = 0;
};

// The pictures of a view and its sources, at one level of their pyramids.
struct MatchLevel {
  DenseCamera camera;
  // A part of a matrix that is larger by kFieldMargin.
  cv::Mat1f reference;
  // A source pixel's grey level, and in the higher bytes those to the right, below, and both. One
  // gather then gives all that an interpolation needs.
  std::vector<std::int32_t> quads;
  std::vector<SourceWarp> sources;
  // The inverse depths that a guess is drawn from.
  float far = 0;
  float near = 0;
};

// DepthSample for every other pixel, number by number. Each is a part of a larger matrix.
struct PlaneField {
  std::array<cv::Mat1f, 3> plane;
  cv::Mat1f sigma;
};

struct MatchPass {
  // 1 goes down the rows, and -1 up.
  int way = 1;
  // For each pixel, so many of those that see it best judge the hypotheses.
  int sources = 0;
  // It also tries random planes.
  bool explores = false;
  std::uint32_t seed = 0;
};

// One sweep of PatchMatch over these rows. It reads no other row of `after`.
void ImprovePlanes(const MatchLevel& level, const MatchPass& pass, const PlaneField& before,
                   cv::Range rows, PlaneField& after);

}  // namespace ekfsfm

#include "sfm/dense/patch_match.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <opencv2/imgproc.hpp>
#include <span>
#include <utility>
#include <vector>

#include "pose/statistics.h"
#include "sfm/dense/patch_match_kernels.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

struct GreyPicture {
  explicit GreyPicture(const DensePicture& picture) : camera(picture.camera) {
    cv::cvtColor(picture.pixels, grey, cv::COLOR_BGRA2GRAY);
  }

  void Halve() {
    camera = camera.Halved();
    cv::pyrDown(cv::Mat(grey), grey);
  }

  DenseCamera camera;
  cv::Mat1b grey;
};

cv::Mat1f WithMargin(cv::Size size, float value) {
  const cv::Point margin(kFieldMargin, kFieldMargin);
  return cv::Mat1f(size + cv::Size(2 * margin), value)(cv::Rect(margin, size));
}

PlaneField FieldFor(const MatchLevel& level) {
  const DenseCamera samples = level.camera.Halved();
  const cv::Size size(samples.width, samples.height);
  return {{WithMargin(size, 0), WithMargin(size, 0), WithMargin(size, 0)}, WithMargin(size, 0)};
}

void SetPlane(PlaneField& field, int row, int column, const Eigen::Vector3f& plane) {
  for (int axis = 0; axis < 3; ++axis) field.plane[axis](row, column) = plane[axis];
}

Eigen::Vector3f PlaneAt(const PlaneField& field, int row, int column) {
  return {field.plane[0](row, column), field.plane[1](row, column), field.plane[2](row, column)};
}

void AddSource(const GreyPicture& source, MatchLevel& level) {
  const DenseCamera& own = level.camera;
  const Eigen::Matrix3f to_pixels = source.camera.Intrinsics() * source.camera.rotation;
  const cv::Mat1b& grey = source.grey;
  const size_t offset = level.quads.size();
  level.sources.push_back({to_pixels * own.rotation.transpose() * own.Intrinsics().inverse(),
                           to_pixels * (own.centre - source.camera.centre),
                           static_cast<int>(offset), grey.cols, grey.rows});
  level.quads.resize(offset + grey.total());
  const int last = grey.cols - 1;
  for (int y = 0; y + 1 < grey.rows; ++y) {
    const std::uint8_t* __restrict upper = grey[y];
    const std::uint8_t* __restrict lower = grey[y + 1];
    std::int32_t* __restrict quads = &level.quads[offset + y * grey.cols];
    for (int x = 0; x < last; ++x)
      quads[x] = upper[x] | upper[x + 1] << 8 | lower[x] << 16 | lower[x + 1] << 24;
  }
}

// The finest first.
std::vector<MatchLevel> PyramidOf(const Workspace& workspace, int view,
                                  std::span<const int> neighbours) {
  constexpr size_t kCoarsestPixels = 6000;
  const DensePicture picture(workspace, view);
  GreyPicture own(picture);
  cv::Mat1b mask;
  cv::extractChannel(picture.pixels, mask, 3);
  std::vector<GreyPicture> sources;
  for (const int other : neighbours.first(std::min<size_t>(neighbours.size(), kMaxSources)))
    sources.emplace_back(DensePicture(workspace, other));
  std::vector<MatchLevel> levels;
  while (true) {
    MatchLevel& level = levels.emplace_back();
    level.camera = own.camera;
    level.reference = WithMargin(own.grey.size(), kMaskedLevel);
    own.grey.convertTo(level.reference, CV_32F);
    // What is clipped to black or white is most often a backdrop or the sky, and matches only by
    // the glow of what is before it.
    constexpr int kDarkest = 8;
    constexpr int kBrightest = 253;
    level.reference.setTo(kMaskedLevel,
                          (mask < 255) | (own.grey < kDarkest) | (own.grey > kBrightest));
    level.quads.reserve(sources.size() * own.grey.total());
    for (const GreyPicture& source : sources) AddSource(source, level);
    if (own.grey.total() <= kCoarsestPixels) return levels;
    own.Halve();
    cv::pyrDown(cv::Mat(mask), mask);
    for (GreyPicture& source : sources) source.Halve();
  }
}

// Each sample faces the camera, at the depth of the nearest sparse point.
PlaneField SeededField(const MatchLevel& level, std::span<const Eigen::Vector3f> seeds) {
  constexpr size_t kEnoughSeeds = 200;
  const DenseCamera samples = level.camera.Halved();
  std::vector<Eigen::Vector3f> spread;
  for (size_t i = 0; i < seeds.size(); i += seeds.size() / kEnoughSeeds + 1)
    spread.emplace_back(Eigen::Vector3f(seeds[i].x(), seeds[i].y(), 1) / seeds[i].z());
  PlaneField field = FieldFor(level);
  for (int y = 0; y < samples.height; ++y) {
    for (int x = 0; x < samples.width; ++x) {
      const Eigen::Vector3f ray = samples.RayAt(x, y);
      field.plane[2](y, x) = std::ranges::min(spread, {}, [&](const Eigen::Vector3f& seed) {
                               return (seed - ray).head<2>().squaredNorm();
                             }).z();
    }
  }
  return field;
}

// Sparse points that the coarser level has missed, such as those on thin parts, are sown again.
PlaneField Upsampled(const PlaneField& coarse, const MatchLevel& level,
                     std::span<const Eigen::Vector3f> seeds) {
  constexpr float kMissed = 0.03F;
  const DenseCamera samples = level.camera.Halved();
  PlaneField field = FieldFor(level);
  for (int y = 0; y < samples.height; ++y) {
    for (int x = 0; x < samples.width; ++x) SetPlane(field, y, x, PlaneAt(coarse, y / 2, x / 2));
  }
  for (const Eigen::Vector3f& seed : seeds) {
    const int index = samples.IndexOf(seed);
    const auto [y, x] = std::div(index, samples.width);
    if (index >= 0 && std::abs(PlaneAt(field, y, x).dot(seed) - 1) > kMissed)
      SetPlane(field, y, x, {0, 0, 1 / seed.z()});
  }
  return field;
}

void Sweep(const MatchLevel& level, MatchPass pass, int count, PlaneField& field) {
  constexpr size_t kRowsPerPart = 64;
  PlaneField next = FieldFor(level);
  const size_t rows = field.sigma.rows;
  for (int i = 0; i < count; ++i, ++pass.seed) {
    pass.way = pass.seed % 2 == 0 ? 1 : -1;
    ForEachPart(rows, PartCount(rows, kRowsPerPart), [&](size_t, size_t begin, size_t end) {
      ImprovePlanes(level, pass, field, {static_cast<int>(begin), static_cast<int>(end)}, next);
    });
    std::swap(field, next);
  }
}

// Where a window has too little texture, the coarser level's larger one is more certain. Beside a
// strong edge it would spread the edge's depth over a blank background, such as the sky.
void KeepTheMoreCertain(const PlaneField& coarse, const MatchLevel& coarse_level,
                        PlaneField& fine) {
  // In grey levels, within the coarser window.
  constexpr float kMaxRange = 120;
  // A plane fits less well the further it is carried.
  constexpr float kCoarseDoubt = 1.3F;
  cv::Mat1f ranges;
  cv::morphologyEx(coarse_level.reference, ranges, cv::MORPH_GRADIENT, cv::Mat1b::ones(5, 5),
                   {-1, -1}, 1, cv::BORDER_REPLICATE | cv::BORDER_ISOLATED);
  const DenseCamera& camera = coarse_level.camera;
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) {
      const float coarse_sigma = kCoarseDoubt * coarse.sigma(y / 2, x / 2);
      float& sigma = fine.sigma(y, x);
      if (coarse_sigma == 0 || coarse_level.reference(y, x) < 0) continue;
      const Eigen::Vector3f inherited = PlaneAt(coarse, y / 2, x / 2);
      const Eigen::Vector3f own = PlaneAt(fine, y, x);
      const Eigen::Vector3f ray = camera.RayAt(x, y);
      const float variance = sigma * sigma + coarse_sigma * coarse_sigma;
      const float offset = own.dot(ray) / inherited.dot(ray) - 1;
      if (sigma > 0 && offset * offset < 4 * variance) {
        SetPlane(fine, y, x, own + sigma * sigma / variance * (inherited - own));
        sigma *= coarse_sigma / std::sqrt(variance);
      } else if ((sigma == 0 || sigma > coarse_sigma) && ranges(y, x) < kMaxRange) {
        SetPlane(fine, y, x, inherited);
        sigma = coarse_sigma;
      }
    }
  }
}

PlaneField MatchPyramid(std::vector<MatchLevel> levels, std::span<const Eigen::Vector3f> seeds) {
  constexpr int kJudges = 3;
  std::vector<double> inverse_depths;
  for (const Eigen::Vector3f& seed : seeds) inverse_depths.push_back(1 / seed.z());
  for (MatchLevel& level : levels) {
    level.far = static_cast<float>(0.5 * QuantileInPlace(inverse_depths, 0.02));
    level.near = static_cast<float>(1.5 * QuantileInPlace(inverse_depths, 0.98));
  }
  PlaneField field = SeededField(levels.back(), seeds);
  Sweep(levels.back(), {.sources = kMaxSources, .explores = true}, 3, field);
  for (int i = static_cast<int>(levels.size()) - 2; i >= 0; --i) {
    PlaneField finer = Upsampled(field, levels[i], seeds);
    Sweep(levels[i], {.sources = kJudges, .explores = i > 0, .seed = 3U + i}, i > 0 ? 2 : 1, finer);
    KeepTheMoreCertain(field, levels[i + 1], finer);
    field = std::move(finer);
  }
  return field;
}

}  // namespace

void EstimateDepths(const Workspace& workspace, int view) {
  using Part = Workspace::Part;
  const DenseCamera camera = workspace.Get<DenseCamera>(Part::kCamera, view)[0].Halved();
  const auto neighbours = workspace.Get<int>(Part::kNeighbours, view);
  std::vector<DepthSample> samples(camera.width * camera.height);
  if (!neighbours.empty()) {
    const PlaneField field = MatchPyramid(PyramidOf(workspace, view, neighbours),
                                          workspace.Get<Eigen::Vector3f>(Part::kSeeds, view));
    for (int y = 0; y < camera.height; ++y) {
      for (int x = 0; x < camera.width; ++x)
        samples[y * camera.width + x] = {PlaneAt(field, y, x), field.sigma(y, x)};
    }
  }
  workspace.Put(Part::kRawDepths, view, samples);
}

}  // namespace ekfsfm

#include "sfm/dense/fusion.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <cmath>
#include <vector>

#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// As shares of the depth.
constexpr float kMaxRawSigma = 0.1F;
constexpr float kMinTolerance = 0.002F;
constexpr float kMaxTolerance = 0.0125F;
constexpr float kMaxFusedSigma = 0.02F;

// Calls `visit` with each known sample's index and its point in the camera's axes.
template <typename Visit>
void ForEachSample(const DepthMap& map, const Visit& visit) {
  constexpr size_t kRowsPerPart = 32;
  ForEachIndex(
      map.camera.height,
      [&](size_t row) {
        const auto y = static_cast<int>(row);
        for (int x = 0, index = y * map.camera.width; x < map.camera.width; ++x, ++index) {
          if (!map.samples[index].IsKnown()) continue;
          const Eigen::Vector3f ray = map.camera.RayAt(x, y);
          visit(index, Eigen::Vector3f(ray * map.samples[index].DepthRatio(ray)));
        }
      },
      kRowsPerPart);
}

// Another view's depths, seen from a view's own axes.
struct OtherDepths {
  OtherDepths(const Workspace& workspace, Workspace::Part part, int view, const DenseCamera& own)
      : map(workspace, part, view),
        rotation(map.camera.rotation * own.rotation.transpose()),
        translation(map.camera.ToCamera(own.centre)) {}

  DepthMap map;
  Eigen::Matrix3f rotation;
  Eigen::Vector3f translation;
};

float Tolerance(const DepthSample& one, const DepthSample& other) {
  const float sigma = std::sqrt(one.sigma * one.sigma + other.sigma * other.sigma);
  return std::clamp(3 * sigma, kMinTolerance, kMaxTolerance);
}

// What the views say of a sample. Offsets are along its ray, as shares of its depth.
struct Votes {
  void Add(float offset, float sigma, const Eigen::Vector3f& plane) {
    const float own = 1 / (sigma * sigma);
    ++agreeing;
    weight += own;
    offsets += own * offset;
    squares += own * offset * offset;
    normal += own * plane.normalized();
  }

  int agreeing = 0;
  // They have it in their frame, whether or not it is hidden.
  int framing = 0;
  // They see through it.
  int contradicting = 0;
  float weight = 0;
  float offsets = 0;
  float squares = 0;
  Eigen::Vector3f normal = Eigen::Vector3f::Zero();
};

void CountVote(const OtherDepths& other, const DepthSample& own, const Eigen::Vector3f& point,
               Votes& votes) {
  constexpr float kMinNormalCosine = 0.7F;
  const Eigen::Vector3f in_other = other.rotation * point + other.translation;
  const int index = other.map.camera.IndexOf(in_other);
  if (index < 0) return;
  ++votes.framing;
  const DepthSample* sample = &other.map.samples[index];
  if (!sample->IsKnown() || sample->sigma > kMaxRawSigma) return;
  const Eigen::Vector3f plane = other.rotation.transpose() * sample->plane;
  const float side = 1 - sample->plane.dot(in_other);
  const float offset = side / plane.dot(point);
  const float tolerance = Tolerance(own, *sample);
  if (std::abs(offset) < tolerance) {
    if (plane.dot(own.plane) >
        kMinNormalCosine * std::sqrt(plane.squaredNorm() * own.plane.squaredNorm()))
      votes.Add(offset, sample->sigma, plane);
  } else if (side > 2 * kMaxTolerance) {
    ++votes.contradicting;
  }
}

DepthSample Verdict(const Votes& votes, const Eigen::Vector3f& point) {
  // Among many, one agrees by chance. The sample's own view counts too.
  constexpr int kFewFraming = 4;
  const int needed = votes.framing > kFewFraming ? 3 : 2;
  // A view that sees through it may itself be wrong, so it takes two to outweigh one that agrees.
  if (2 * (votes.agreeing - needed) < votes.contradicting) return {};
  const float offset = votes.offsets / votes.weight;
  // The views' own noise, and their scatter, which also holds the errors of their poses.
  const float scatter = std::max(0.0F, votes.squares / votes.weight - offset * offset);
  const float sigma = std::sqrt(1 / votes.weight + scatter);
  const float distance = votes.normal.dot(point) * (1 + offset);
  if (!(sigma < kMaxFusedSigma && distance > 0)) return {};
  return {votes.normal / distance, sigma};
}

// Hysteresis: a raw depth that no view contradicts needs no support of its own if it goes on
// smoothly from one that has some. Its doubt grows with each step.
void GrowFromSupported(std::span<const DepthSample> raw, std::span<const Votes> votes,
                       DepthMap& map) {
  constexpr int kSteps = 20;
  // As shares of the depth.
  constexpr float kMaxStep = 0.005F;
  constexpr float kSigmaPerStep = 0.0005F;
  // The rest is the neighbour's plane, which smooths the raw depths.
  constexpr float kRawShare = 0.1F;
  const int width = map.camera.width;
  std::vector<int> front;
  for (int index = 0; index < std::ssize(raw); ++index) {
    if (map.samples[index].IsKnown()) front.push_back(index);
  }
  for (int step = 0; step < kSteps; ++step) {
    for (const int from : std::exchange(front, {})) {
      const auto [row, column] = std::div(from, width);
      for (const auto& [x, y] :
           {std::pair(column - 1, row), {column + 1, row}, {column, row - 1}, {column, row + 1}}) {
        const int index = y * width + x;
        if (x < 0 || x >= width || y < 0 || y >= map.camera.height ||
            map.samples[index].IsKnown() || !raw[index].IsKnown() || votes[index].contradicting > 0)
          continue;
        const Eigen::Vector3f ray = map.camera.RayAt(x, y);
        const DepthSample& known = map.samples[from];
        if (!(std::abs(raw[index].plane.dot(ray) / known.plane.dot(ray) - 1) < kMaxStep)) continue;
        map.samples[index] = {known.plane + kRawShare * (raw[index].plane - known.plane),
                              known.sigma + kSigmaPerStep};
        front.push_back(index);
      }
    }
  }
}

}  // namespace

void FuseDepths(const Workspace& workspace, int view) {
  using Part = Workspace::Part;
  DepthMap own(workspace, Part::kRawDepths, view);
  const std::vector<DepthSample> raw = own.samples;
  std::vector<Votes> votes(own.samples.size());
  ForEachSample(own, [&](int index, const Eigen::Vector3f& /*point*/) {
    DepthSample& sample = own.samples[index];
    votes[index].Add(0, sample.sigma, sample.plane);
    if (sample.sigma > kMaxRawSigma) sample = {};
  });
  for (const int neighbour : workspace.Get<int>(Part::kNeighbours, view)) {
    const OtherDepths other(workspace, Part::kRawDepths, neighbour, own.camera);
    ForEachSample(own, [&](int index, const Eigen::Vector3f& point) {
      CountVote(other, own.samples[index], point, votes[index]);
    });
  }

  ForEachSample(own, [&](int index, const Eigen::Vector3f& point) {
    own.samples[index] = Verdict(votes[index], point);
  });
  workspace.Put(Part::kDepths, view, own.samples);
  GrowFromSupported(raw, votes, own);
  workspace.Put(Part::kGrownDepths, view, own.samples);
  float far = 0;
  for (int index = 0; index < std::ssize(own.samples); ++index) {
    const auto [y, x] = std::div(index, own.camera.width);
    if (own.samples[index].IsKnown())
      far = std::max(far, own.samples[index].DepthRatio(own.camera.RayAt(x, y)));
  }
  constexpr float kRoomBehind = 1.1F;
  workspace.Put(Part::kFar, view, std::vector{kRoomBehind * far});
}

std::vector<DensePoint> PointsOfView(const Workspace& workspace, Workspace::Part depths, int view) {
  DepthMap own(workspace, depths, view);
  const DenseCamera& camera = own.camera;
  // Of the surface under a sample.
  const auto area = [](const DenseCamera& from, const DepthSample& sample, float depth) {
    return depth * depth * depth * sample.plane.norm() / (from.fx * from.fy);
  };
  for (const int neighbour : workspace.Get<int>(Workspace::Part::kNeighbours, view)) {
    const OtherDepths other(workspace, depths, neighbour, camera);
    ForEachSample(own, [&](int index, const Eigen::Vector3f& point) {
      const Eigen::Vector3f in_other = other.rotation * point + other.translation;
      const DepthSample* sample = other.map.SampleAt(in_other);
      DepthSample& mine = own.samples[index];
      if (sample == nullptr ||
          std::abs(sample->DepthRatio(in_other) - 1) > Tolerance(mine, *sample))
        return;
      // Both by one normal, which is noisy.
      const DepthSample same{other.rotation * mine.plane /
                             (other.rotation * mine.plane).dot(in_other)};
      constexpr float kClearlyFiner = 0.9F;
      const float bar = neighbour < view ? 1 / kClearlyFiner : kClearlyFiner;
      if (area(other.map.camera, same, in_other.z()) < bar * area(camera, mine, point.z()))
        mine = {};
    });
  }
  const DensePicture picture(workspace, view);
  std::vector<DensePoint> points;
  for (int index = 0; index < std::ssize(own.samples); ++index) {
    const DepthSample& sample = own.samples[index];
    if (!sample.IsKnown()) continue;
    const auto [y, x] = std::div(index, camera.width);
    const Eigen::Vector3f ray = camera.RayAt(x, y);
    const Eigen::Vector3f point = ray * sample.DepthRatio(ray);
    const cv::Vec4b& pixel = picture.pixels(2 * y, 2 * x);
    points.push_back({camera.ToWorld(point),
                      -(camera.rotation.transpose() * sample.plane.normalized()),
                      {pixel[2], pixel[1], pixel[0]},
                      sample.sigma * point.norm(),
                      point.z() / camera.fx});
  }
  return points;
}

}  // namespace ekfsfm

#include "sfm/dense/orbit.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

using FlatSurface = Eigen::Hyperplane<float, 3>;

// Least squares, with its normal on the side of `up`.
FlatSurface FlatThrough(std::span<const Eigen::Vector3f> points, const Eigen::Vector3f& up) {
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  for (const Eigen::Vector3f& point : points) mean += point.cast<double>() / points.size();
  Eigen::Matrix3d scatter = Eigen::Matrix3d::Zero();
  for (const Eigen::Vector3f& point : points)
    scatter += (point.cast<double>() - mean) * (point.cast<double>() - mean).transpose();
  const Eigen::Vector3f normal =
      Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>(scatter).eigenvectors().col(0).cast<float>();
  return {normal.dot(up) < 0 ? Eigen::Vector3f(-normal) : normal, mean.cast<float>()};
}

// The point nearest to all their axes.
Eigen::Vector3f WhereAxesMeet(std::span<const DenseCamera> cameras) {
  Eigen::Matrix3f across = Eigen::Matrix3f::Zero();
  Eigen::Vector3f pull = Eigen::Vector3f::Zero();
  for (const DenseCamera& camera : cameras) {
    const Eigen::Matrix3f own =
        Eigen::Matrix3f::Identity() - camera.rotation.row(2).transpose() * camera.rotation.row(2);
    across += own;
    pull += own * camera.centre;
  }
  return across.inverse() * pull;
}

// In radians, between neighbours on the ring.
double WidestGap(std::span<const Eigen::Vector3f> centres, const Eigen::Vector3f& middle,
                 const Eigen::Vector3f& up) {
  const Eigen::Vector3f side = up.unitOrthogonal();
  std::vector<double> angles;
  for (const Eigen::Vector3f& centre : centres)
    angles.push_back(
        std::atan2((centre - middle).dot(up.cross(side)), (centre - middle).dot(side)));
  std::ranges::sort(angles);
  double widest = angles.front() + Radians(360) - angles.back();
  for (size_t i = 1; i < angles.size(); ++i) widest = std::max(widest, angles[i] - angles[i - 1]);
  return widest;
}

// The middles of triangles, as many for each piece of area.
std::vector<SurfaceVertex> EvenSamples(const SurfaceMesh& mesh) {
  constexpr int kSamples = 4000;
  double total = 0;
  for (const Triangle& triangle : mesh.triangles) total += mesh.AreaNormal(triangle).norm();
  std::vector<SurfaceVertex> samples;
  double passed = 0;
  for (const Triangle& triangle : mesh.triangles) {
    passed += mesh.AreaNormal(triangle).norm();
    while (static_cast<double>(samples.size()) * total < kSamples * passed)
      samples.push_back({mesh.Middle(triangle), mesh.vertices[triangle[0]].spacing});
  }
  return samples;
}

// In voxels.
constexpr float kSupportThickness = 1.5;

std::vector<Eigen::Vector3f> SamplesOn(const FlatSurface& flat,
                                       std::span<const SurfaceVertex> samples) {
  std::vector<Eigen::Vector3f> on;
  for (const SurfaceVertex& sample : samples) {
    if (flat.absDistance(sample.position) < kSupportThickness * sample.spacing)
      on.push_back(sample.position);
  }
  return on;
}

// By RANSAC, among those that are roughly level.
std::vector<Eigen::Vector3f> LargestLevelPart(std::span<const SurfaceVertex> samples,
                                              const Eigen::Vector3f& up) {
  constexpr int kDraws = 500;
  const double min_cosine = std::cos(Radians(30));
  std::mt19937 random;
  const auto draw = [&] { return samples[random() % samples.size()].position; };
  std::vector<Eigen::Vector3f> best;
  for (int i = 0; i < kDraws; ++i) {
    const std::array corners = {draw(), draw(), draw()};
    const FlatSurface flat = FlatThrough(corners, up);
    if (flat.normal().dot(up) < min_cosine) continue;
    if (auto on = SamplesOn(flat, samples); on.size() > best.size()) best = std::move(on);
  }
  return best.empty() ? best : SamplesOn(FlatThrough(best, up), samples);
}

// Keeps what is above, with a clean edge.
void CutAlong(const FlatSurface& flat, SurfaceMesh& mesh) {
  const auto height = [&](std::uint32_t vertex) { return flat.signedDistance(mesh.At(vertex)); };
  for (const Triangle& triangle : std::exchange(mesh.triangles, {})) {
    std::vector<std::uint32_t> kept;
    for (int k = 0; k < 3; ++k) {
      const auto [one, other] = std::minmax(triangle[k], triangle[(k + 1) % 3]);
      if (height(triangle[k]) > 0) kept.push_back(triangle[k]);
      if ((height(one) > 0) == (height(other) > 0)) continue;
      const float share = height(one) / (height(one) - height(other));
      kept.push_back(static_cast<std::uint32_t>(mesh.vertices.size()));
      mesh.vertices.push_back(
          {mesh.At(one) + share * (mesh.At(other) - mesh.At(one)), mesh.vertices[one].spacing});
    }
    for (size_t i = 2; i < kept.size(); ++i)
      mesh.triangles.push_back({kept[0], kept[i - 1], kept[i]});
  }
  mesh.Weld();
}

}  // namespace

std::optional<Orbit> Orbit::Of(std::span<const DenseCamera> cameras) {
  constexpr size_t kMinCameras = 6;
  constexpr size_t kEnoughCameras = 64;
  constexpr double kMinShareLooking = 0.8;
  constexpr double kMaxGapDeg = 120;
  if (cameras.size() < kMinCameras) return std::nullopt;
  Orbit orbit;
  orbit.middle_ = WhereAxesMeet(cameras);
  std::vector<Eigen::Vector3f> centres;
  Eigen::Matrix3f turning = Eigen::Matrix3f::Zero();
  // However a camera is held, it looks down a little.
  Eigen::Vector3f down = Eigen::Vector3f::Zero();
  for (const DenseCamera& camera : cameras) {
    if (camera.IndexOf(camera.ToCamera(orbit.middle_)) < 0) continue;
    centres.push_back(camera.centre);
    turning += camera.rotation;
    down += (camera.rotation.row(1) + camera.rotation.row(2)).transpose();
  }
  if (centres.size() < ShareOf(cameras.size(), kMinShareLooking)) return std::nullopt;
  orbit.up_ = FlatThrough(centres, -down).normal();
  if (WidestGap(centres, orbit.middle_, orbit.up_) > Radians(kMaxGapDeg)) return std::nullopt;
  // Cameras before a wall also surround its normal, but do not turn about it.
  constexpr float kMaxSteadiness = 0.6F;
  if ((turning * orbit.up_.unitOrthogonal()).norm() > kMaxSteadiness * centres.size())
    return std::nullopt;
  std::vector<double> radii(centres.size());
  std::ranges::transform(centres, radii.begin(), [&](const Eigen::Vector3f& centre) {
    return orbit.DistanceFromAxis(centre);
  });
  orbit.radius_ = static_cast<float>(Median(radii));
  for (size_t i = 0; i < cameras.size(); i += cameras.size() / kEnoughCameras + 1)
    orbit.cameras_.push_back(cameras[i]);
  return orbit;
}

bool Orbit::MayHold(const Eigen::Vector3f& point) const {
  const auto sees = [&](const DenseCamera& camera) {
    return camera.IndexOf(camera.ToCamera(point)) >= 0;
  };
  return DistanceFromAxis(point) < radius_ &&
         2 * std::ranges::count_if(cameras_, sees) >= std::ssize(cameras_);
}

void Orbit::CutOffSupport(SurfaceMesh& mesh) {
  constexpr double kMinSupportShare = 0.1;
  constexpr double kMinObjectShare = 0.03;
  const std::vector<SurfaceVertex> samples = EvenSamples(mesh);
  if (samples.empty()) return;
  const std::vector<Eigen::Vector3f> support = LargestLevelPart(samples, up_);
  if (support.size() < ShareOf(samples.size(), kMinSupportShare)) return;
  FlatSurface flat = FlatThrough(support, up_);
  std::vector<double> roughness;
  std::vector<double> support_radii;
  for (const Eigen::Vector3f& point : support) {
    roughness.push_back(flat.absDistance(point));
    support_radii.push_back(DistanceFromAxis(point));
  }
  constexpr double kClearance = 3;
  flat.offset() -= static_cast<float>(kClearance * Quantile(roughness, 0.9));
  std::vector<double> object_radii;
  for (const SurfaceVertex& sample : samples) {
    if (flat.signedDistance(sample.position) > 0)
      object_radii.push_back(DistanceFromAxis(sample.position));
  }
  // A level face of the object itself has little on it, or does not reach beyond what it has.
  if (object_radii.size() < ShareOf(samples.size(), kMinObjectShare) ||
      Median(support_radii) < Quantile(object_radii, 0.6))
    return;
  CutAlong(flat, mesh);
  up_ = flat.normal();
}

}  // namespace ekfsfm

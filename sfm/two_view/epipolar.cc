#include "sfm/two_view/epipolar.h"

#include <opencv2/calib3d.hpp>
#include <opencv2/core/eigen.hpp>
#include <random>

#include "pose/rotation.h"
#include "pose/single_view/control_points.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

constexpr size_t kMinRayPairs = 8;
constexpr double kRansacConfidence = 0.999;
constexpr int kRansacIterations = 500;
constexpr int kThoroughIterations = 1000;

// Rays as OpenCV's solvers take them: as points on a plane. Those on a sphere are turned so that
// most pass through it, forwards or backwards, and the others are left out.
struct RaysOnPlane {
  RaysOnPlane(std::span<const RayPair> rays, std::uint32_t seed) {
    constexpr double kMinCosine = 0.45;
    if (!rays.empty() && rays[0].is_on_sphere) FaceMost(rays);
    // OpenCV's RANSAC has a fixed seed, so ours shuffles the input instead.
    std::vector<RayPair> shuffled(rays.begin(), rays.end());
    std::shuffle(shuffled.begin(), shuffled.end(), std::mt19937(seed));
    std::vector<double> sigmas;
    for (const RayPair& pair : shuffled) {
      const Eigen::Vector3d one = plane_from_first * pair.first;
      const Eigen::Vector3d other = plane_from_second * pair.second;
      if (std::min(std::abs(one.z()), std::abs(other.z())) < kMinCosine) continue;
      first.emplace_back(one.x() / one.z(), one.y() / one.z());
      second.emplace_back(other.x() / other.z(), other.y() / other.z());
      sigmas.push_back(pair.sigma / std::abs(one.z()));
    }
    sigma = Median(sigmas);
  }

  void FaceMost(std::span<const RayPair> rays) {
    Eigen::Matrix3d scatter = Eigen::Matrix3d::Zero();
    Eigen::Matrix3d correlation = Eigen::Matrix3d::Zero();
    for (const RayPair& pair : rays) {
      scatter += pair.first * pair.first.transpose();
      correlation += pair.first * pair.second.transpose();
    }
    plane_from_first =
        RotationBetween(SymmetricEigen(scatter).vectors.col(2), Eigen::Vector3d::UnitZ());
    plane_from_second = plane_from_first * Eigen::Quaterniond(NearestRotation(correlation));
  }

  Eigen::Quaterniond plane_from_first = Eigen::Quaterniond::Identity();
  Eigen::Quaterniond plane_from_second = Eigen::Quaterniond::Identity();
  std::vector<cv::Point2d> first;
  std::vector<cv::Point2d> second;
  double sigma = 0;
};

Rigid3 ToUnitPose(const cv::Mat& rotation, const cv::Mat& translation) {
  Eigen::Matrix3d turn;
  Eigen::Vector3d shift;
  cv::cv2eigen(rotation, turn);
  cv::cv2eigen(translation, shift);
  return {Eigen::Quaterniond(turn).normalized(), shift.normalized()};
}

}  // namespace

std::vector<RayPair> ToRayPairs(const Image& first, const Image& second,
                                std::span<const Match> matches) {
  const bool is_on_sphere = first.camera.IsWide() || second.camera.IsWide();
  std::vector<RayPair> rays;
  rays.reserve(matches.size());
  for (const Match& match : matches) {
    const double sigma =
        first.features.keypoints[match.first].sigma / first.camera.MeanFocalLength() +
        second.features.keypoints[match.second].sigma / second.camera.MeanFocalLength();
    rays.push_back({first.RayOf(match.first), second.RayOf(match.second), sigma / 2, is_on_sphere});
    if (!is_on_sphere) continue;
    rays.back().first.normalize();
    rays.back().second.normalize();
  }
  return rays;
}

Eigen::Matrix3d EssentialMatrix(const Rigid3& second_from_first) {
  return Skew(second_from_first.translation.normalized()) *
         second_from_first.rotation.toRotationMatrix();
}

double EpipolarError(const Eigen::Matrix3d& essential, const RayPair& rays) {
  const Eigen::Vector3d in_second = essential * rays.first;
  const Eigen::Vector3d in_first = essential.transpose() * rays.second;
  const double slope = std::sqrt(
      rays.is_on_sphere
          ? in_second.cross(rays.second).squaredNorm() + in_first.cross(rays.first).squaredNorm()
          : in_second.head<2>().squaredNorm() + in_first.head<2>().squaredNorm());
  return std::abs(rays.second.dot(in_second)) / (slope * rays.sigma);
}

std::optional<Eigen::Matrix3d> EstimateEssential(std::span<const RayPair> rays, std::uint32_t seed,
                                                 bool is_thorough) {
  const RaysOnPlane points(rays, seed);
  if (points.first.size() < kMinRayPairs) return std::nullopt;
  const cv::Mat found = cv::findEssentialMat(
      points.first, points.second, cv::Matx33d::eye(), is_thorough ? cv::USAC_DEFAULT : cv::RANSAC,
      kRansacConfidence, points.sigma, is_thorough ? kThoroughIterations : kRansacIterations);
  if (found.rows < 3) return std::nullopt;
  Eigen::Matrix3d essential;
  cv::cv2eigen(found.rowRange(0, 3), essential);
  return points.plane_from_second.conjugate().toRotationMatrix() * essential *
         points.plane_from_first.toRotationMatrix();
}

std::vector<Rigid3> PosesFromEssential(const Eigen::Matrix3d& essential) {
  cv::Mat matrix;
  cv::Mat one;
  cv::Mat other;
  cv::Mat translation;
  cv::eigen2cv(essential, matrix);
  cv::decomposeEssentialMat(matrix, one, other, translation);
  return {ToUnitPose(one, translation), ToUnitPose(one, -translation),
          ToUnitPose(other, translation), ToUnitPose(other, -translation)};
}

std::vector<Rigid3> PosesFromPlane(std::span<const RayPair> rays, std::uint32_t seed) {
  const RaysOnPlane points(rays, seed);
  if (points.first.size() < kMinRayPairs) return {};
  // A plane matters only if it holds most of the matches, and then few samples find it.
  constexpr int kPlaneIterations = 50;
  const cv::Mat homography = cv::findHomography(points.first, points.second, cv::RANSAC,
                                                2 * points.sigma, cv::noArray(), kPlaneIterations);
  if (homography.empty()) return {};
  std::vector<cv::Mat> rotations;
  std::vector<cv::Mat> translations;
  std::vector<cv::Mat> normals;
  cv::decomposeHomographyMat(homography, cv::Matx33d::eye(), rotations, translations, normals);
  std::vector<Rigid3> poses;
  for (size_t i = 0; i < rotations.size(); ++i) {
    if (!(cv::norm(translations[i]) > 0)) continue;
    poses.push_back(Rigid3{points.plane_from_second.conjugate()} *
                    ToUnitPose(rotations[i], translations[i]) * Rigid3{points.plane_from_first});
  }
  return poses;
}

std::vector<Match> KeepEpipolarInliers(std::span<const Match> matches,
                                       std::span<const RayPair> rays,
                                       const Eigen::Matrix3d& essential, double max_error) {
  std::vector<Match> inliers;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (EpipolarError(essential, rays[i]) < max_error) inliers.push_back(matches[i]);
  }
  return inliers;
}

std::optional<Eigen::Vector3d> TriangulatePair(const Rigid3& second_from_first,
                                               const Eigen::Vector3d& first_ray,
                                               const Eigen::Vector3d& second_ray) {
  const Eigen::Vector3d baseline = second_from_first.Centre();
  const Eigen::Vector3d other_ray = second_from_first.rotation.conjugate() * second_ray;
  const Eigen::Vector3d normal = first_ray.cross(other_ray);
  const double first_depth = baseline.cross(other_ray).dot(normal) / normal.squaredNorm();
  const double second_depth = baseline.cross(first_ray).dot(normal) / normal.squaredNorm();
  if (!(first_depth > 0 && second_depth > 0 && std::isfinite(first_depth))) return std::nullopt;
  return (first_depth * first_ray + baseline + second_depth * other_ray) / 2;
}

}  // namespace ekfsfm

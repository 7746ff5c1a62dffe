#include "sfm/matching/epipolar.h"

#include <numeric>
#include <opencv2/calib3d.hpp>
#include <opencv2/core/eigen.hpp>
#include <random>

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

constexpr size_t kMinRayPairs = 8;
constexpr double kRansacConfidence = 0.999;
constexpr int kRansacIterations = 500;
constexpr int kThoroughIterations = 1000;

// OpenCV's RANSAC has a fixed seed, so ours shuffles the input instead.
struct ShuffledRays {
  ShuffledRays(std::span<const RayPair> rays, std::uint32_t seed) {
    std::vector<RayPair> shuffled(rays.begin(), rays.end());
    std::shuffle(shuffled.begin(), shuffled.end(), std::mt19937(seed));
    std::vector<double> sigmas;
    for (const RayPair& pair : shuffled) {
      first.emplace_back(pair.first.x(), pair.first.y());
      second.emplace_back(pair.second.x(), pair.second.y());
      sigmas.push_back(pair.sigma);
    }
    sigma = Median(sigmas);
  }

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

std::vector<RayPair> ToRayPairs(const Features& first, const Features& second,
                                std::span<const Match> matches, const Camera& camera) {
  std::vector<RayPair> rays;
  rays.reserve(matches.size());
  for (const Match& match : matches) {
    const Keypoint& a = first.keypoints[match.first];
    const Keypoint& b = second.keypoints[match.second];
    rays.push_back({camera.Unproject(a.Pixel()), camera.Unproject(b.Pixel()),
                    (a.sigma + b.sigma) / (2 * camera.MeanFocalLength())});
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
  const double slope =
      std::sqrt(in_second.head<2>().squaredNorm() + in_first.head<2>().squaredNorm());
  return std::abs(rays.second.dot(in_second)) / (slope * rays.sigma);
}

std::optional<Eigen::Matrix3d> EstimateEssential(std::span<const RayPair> rays, std::uint32_t seed,
                                                 bool is_thorough) {
  if (rays.size() < kMinRayPairs) return std::nullopt;
  const ShuffledRays points(rays, seed);
  const cv::Mat found = cv::findEssentialMat(
      points.first, points.second, cv::Matx33d::eye(), is_thorough ? cv::USAC_DEFAULT : cv::RANSAC,
      kRansacConfidence, points.sigma, is_thorough ? kThoroughIterations : kRansacIterations);
  if (found.rows < 3) return std::nullopt;
  Eigen::Matrix3d essential;
  cv::cv2eigen(found.rowRange(0, 3), essential);
  return essential;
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
  if (rays.size() < kMinRayPairs) return {};
  const ShuffledRays points(rays, seed);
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
    if (cv::norm(translations[i]) > 0) poses.push_back(ToUnitPose(rotations[i], translations[i]));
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

}  // namespace ekfsfm

#include "sfm/optim/error_modes.h"

#include <limits>

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// A small similarity about the middle of the path.
struct PathMotion {
  // The turn is that of the views, since the centres of a straight path leave it open.
  PathMotion(const Bundle& bundle, const ErrorMode& mode) {
    const auto count = static_cast<double>(bundle.views.size());
    for (size_t view = 0; view < bundle.views.size(); ++view) {
      middle += bundle.views[view].cam_from_world.Centre() / count;
      shift += mode.views[view].head<3>() / count;
      turn += mode.views[view].tail<3>() / count;
    }
    double spread = 0;
    for (size_t view = 0; view < bundle.views.size(); ++view) {
      const Eigen::Vector3d arm = bundle.views[view].cam_from_world.Centre() - middle;
      growth += arm.dot(mode.views[view].head<3>());
      spread += arm.squaredNorm();
    }
    if (spread > 0) growth /= spread;
  }

  [[nodiscard]] Eigen::Vector3d At(const Eigen::Vector3d& point) const {
    return shift + turn.cross(point - middle) + growth * (point - middle);
  }

  Eigen::Vector3d middle = Eigen::Vector3d::Zero();
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();
  Eigen::Vector3d turn = Eigen::Vector3d::Zero();
  double growth = 0;
};

}  // namespace

std::vector<size_t> SampleOfPoints(const Bundle& bundle) {
  constexpr size_t kPoints = 400;
  std::vector<size_t> all;
  for (size_t min_views = 3; min_views >= 2 && all.empty(); --min_views) {
    for (size_t p = 0; p < bundle.points.size(); ++p) {
      const Bundle::Point& point = bundle.points[p];
      if (point.assumed_distance == 0 && point.end - point.begin >= min_views) all.push_back(p);
    }
  }
  std::vector<size_t> sample(std::min(kPoints, all.size()));
  for (size_t i = 0; i < sample.size(); ++i) sample[i] = all[i * all.size() / sample.size()];
  return sample;
}

Matrix6d CovarianceOfView(std::span<const ErrorMode> modes, size_t view) {
  Matrix6d covariance = Matrix6d::Zero();
  for (const ErrorMode& mode : modes) covariance += mode.views[view] * mode.views[view].transpose();
  return covariance;
}

Eigen::Matrix3d TypicalPointCovariance(const Bundle& bundle, std::vector<Eigen::Matrix3d> own,
                                       std::span<const ErrorMode> modes) {
  const std::vector<size_t> points = SampleOfPoints(bundle);
  for (const ErrorMode& mode : modes) {
    const PathMotion path(bundle, mode);
    for (size_t i = 0; i < own.size(); ++i) {
      const Eigen::Vector3d error = mode.points[i] - path.At(bundle.points[points[i]].position);
      own[i] += error * error.transpose();
    }
  }
  std::erase_if(own, [](const Eigen::Matrix3d& one) { return !one.allFinite(); });
  std::ranges::sort(own, {}, [](const Eigen::Matrix3d& one) { return one.trace(); });
  // The mean of the middle half.
  const auto middle = std::span(own).subspan(own.size() / 4, (own.size() + 1) / 2);
  Eigen::Matrix3d typical = Eigen::Matrix3d::Zero();
  for (const Eigen::Matrix3d& one : middle) typical += one / static_cast<double>(middle.size());
  return typical;
}

double SigmaOfDistances(const Bundle& bundle, std::span<const ErrorMode> modes) {
  const std::vector<size_t> points = SampleOfPoints(bundle);
  if (points.empty()) return std::numeric_limits<double>::infinity();
  double variance = 0;
  std::vector<double> growths(points.size());
  for (const ErrorMode& mode : modes) {
    for (size_t i = 0; i < points.size(); ++i) {
      const Bundle::Point& point = bundle.points[points[i]];
      const int view = bundle.measurements[point.begin].view;
      const Eigen::Vector3d ray = point.position - bundle.views[view].cam_from_world.Centre();
      growths[i] = ray.dot(mode.points[i] - mode.views[view].head<3>()) / ray.squaredNorm();
    }
    variance += Square(Median(growths));
  }
  return std::sqrt(variance);
}

}  // namespace ekfsfm

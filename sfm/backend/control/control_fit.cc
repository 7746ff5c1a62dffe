#include "sfm/backend/control/control_fit.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <optional>
#include <utility>
#include <vector>

#include "pose/align_points.h"
#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/control/control_errors.h"

namespace ekfsfm {
namespace {

class ControlFitter {
 public:
  ControlFitter(const Map& map, int submap, const Survey& survey) : map_(map), survey_(survey) {
    marks_.reserve(survey.points.size());
    for (const SurveyedPoint& point : survey.points)
      marks_.push_back(point.is_check ? std::vector<Mark>() : MarksIn(map, submap, point.marks));
    fit_.noise = MarkNoise::Of(map, marks_);
    for (int number = 0; number < std::ssize(marks_); ++number) {
      std::optional<Intersection> found = Intersect(map, marks_[number], fit_.noise.Tolerance());
      if (!found || survey.points[number].position.hasNaN()) continue;
      numbers_.push_back(number);
      found_.push_back(std::move(*found));
    }
    fit_.intersected = static_cast<int>(found_.size());
  }

  ControlFit Fit(const World& known, const JointCovariance& covariance_of) {
    const ControlAlignment start = AlignToControl(Found({}), Surveyed(), Ahead());
    fit_.fault = start.fault;
    const bool lacks_points =
        start.fault == ControlFault::kTooFew || start.fault == ControlFault::kCollinear;
    if (lacks_points && known.georeferenced && !found_.empty()) Shift(known);
    if (!start.fault) Align(start.earth_from_model, covariance_of);
    if (fit_.fault) return fit_;
    for (size_t i = 0; i < found_.size(); ++i) fit_.used[numbers_[i]] = found_[i].marks;
    AddLoneMarks();
    return fit_;
  }

 private:
  [[nodiscard]] std::vector<Eigen::Vector3d> Found(const Similarity3& moved) const {
    std::vector<Eigen::Vector3d> points(found_.size());
    for (size_t i = 0; i < points.size(); ++i) points[i] = moved * found_[i].position;
    return points;
  }

  [[nodiscard]] std::vector<Eigen::Vector3d> Surveyed() const {
    std::vector<Eigen::Vector3d> points(found_.size());
    for (size_t i = 0; i < points.size(); ++i) points[i] = survey_.points[numbers_[i]].position;
    return points;
  }

  [[nodiscard]] Eigen::Vector3d Ahead() const {
    Eigen::Vector3d sum = Eigen::Vector3d::Zero();
    for (const Intersection& point : found_) {
      for (const Mark& mark : point.marks)
        sum += (point.position - map_.CentreOf(mark.view)).normalized() /
               static_cast<double>(point.marks.size() * found_.size());
    }
    return sum;
  }

  // What no surveyed point is trusted beyond, in the model's unit.
  [[nodiscard]] double MinSigma() const {
    constexpr double kGroundPixels = 0.1;
    std::vector<double> sizes(found_.size());
    for (size_t i = 0; i < sizes.size(); ++i)
      sizes[i] = GroundPixel(map_, found_[i].marks, found_[i].position);
    return kGroundPixels * Median(sizes);
  }

  // On the Earth.
  [[nodiscard]] Eigen::MatrixXd Covariance(const Similarity3& earth_from_model,
                                           const JointCovariance& covariance_of) const {
    MarkedPoints free;
    for (const Intersection& point : found_)
      free.points.push_back({point.position, point.marks, fit_.noise.sigma});
    const Eigen::Index count = std::ssize(found_);
    Eigen::MatrixXd covariance = covariance_of(free);
    if (covariance.size() == 0 || !covariance.allFinite()) {
      covariance.setZero(3 * count, 3 * count);
      for (Eigen::Index i = 0; i < count; ++i)
        covariance.block<3, 3>(3 * i, 3 * i) = Square(fit_.noise.sigma) * found_[i].covariance;
    }
    const Eigen::Matrix3d linear =
        earth_from_model.scale * earth_from_model.rotation.toRotationMatrix();
    for (Eigen::Index i = 0; i < count; ++i) {
      for (Eigen::Index j = 0; j < count; ++j)
        covariance.block<3, 3>(3 * i, 3 * j) =
            linear * covariance.block<3, 3>(3 * i, 3 * j) * linear.transpose();
    }
    return covariance;
  }

  void Align(const Similarity3& start, const JointCovariance& covariance_of) {
    // Then the points are hardly further from a line than they are off.
    constexpr double kMaxUpSigmaDeg = 15;
    ControlErrors errors = EstimateControlErrors(
        Found(start), Surveyed(), Covariance(start, covariance_of), start.scale * MinSigma());
    fit_.sigma = errors.sigma;
    for (const int i : errors.suspects) fit_.suspects.push_back(numbers_[i]);
    std::ranges::sort(errors.blunders, std::greater());
    for (const int i : errors.blunders) {
      fit_.blunders.push_back(numbers_[i]);
      numbers_.erase(numbers_.begin() + i);
      found_.erase(found_.begin() + i);
    }
    fit_.fault = FaultOfLayout(Surveyed());
    if (fit_.fault) return;
    fit_.earth_from_model = AlignPoints(Found({}), Surveyed(), Scale::kFree);
    fit_.world = WorldOfControl(Surveyed(), std::hypot(fit_.sigma, Misfit()));
    if (!(fit_.world.up_sigma < Radians(kMaxUpSigmaDeg)) && fit_.suspects.empty())
      fit_.fault = ControlFault::kCollinear;
    if (!fit_.suspects.empty() && Misfit() > 0.02 * Spread(Surveyed()).sizes.norm())
      fit_.fault = ControlFault::kDisagree;
  }

  // The fixes keep the scale and the orientation, and these points are too few to test each other.
  void Shift(const World& known) {
    // In metres. Heights may count from something else.
    constexpr double kMaxShift = 50;
    fit_.earth_from_model.translation = Spread(Surveyed()).mean - Spread(Found({})).mean;
    fit_.world = known;
    fit_.sigma = MinSigma();
    const double slack = 5 * (known.scale_sigma + known.heading_sigma + known.up_sigma) *
                         Spread(Surveyed()).sizes.norm();
    fit_.fault.reset();
    if (Misfit() > slack + 100 * fit_.sigma) fit_.fault = ControlFault::kDisagree;
    if (fit_.earth_from_model.translation.head<2>().norm() > kMaxShift)
      fit_.fault = ControlFault::kFarFromFixes;
  }

  // The RMS distance between the points, in metres.
  [[nodiscard]] double Misfit() const {
    double sum = 0;
    for (size_t i = 0; i < found_.size(); ++i)
      sum += (fit_.earth_from_model * found_[i].position - survey_.points[numbers_[i]].position)
                 .squaredNorm();
    return std::sqrt(sum / static_cast<double>(found_.size()));
  }

  // Marks that meet no others, or whose point has no height, count if they lead to its place.
  void AddLoneMarks() {
    const double slack = 4 * std::hypot(fit_.sigma, Misfit()) / fit_.earth_from_model.scale;
    for (int number = 0; number < std::ssize(marks_); ++number) {
      if (fit_.used.contains(number) || std::ranges::count(fit_.blunders, number) > 0) continue;
      Eigen::Vector3d surveyed = survey_.points[number].position;
      if (surveyed.hasNaN()) {
        const std::optional<Intersection> found =
            Intersect(map_, marks_[number], fit_.noise.Tolerance());
        if (!found) continue;
        surveyed.z() = (fit_.earth_from_model * found->position).z();
      }
      const Eigen::Vector3d point = fit_.earth_from_model.Inverse() * surveyed;
      const auto error_of = [&](const Mark& mark) { return MarkError(map_, mark, point); };
      const auto nearest = std::ranges::min_element(marks_[number], {}, error_of);
      if (nearest == marks_[number].end()) continue;
      const double limit = error_of(*nearest) + fit_.noise.Tolerance();
      if (!(error_of(*nearest) <
            fit_.noise.Tolerance() + slack / GroundPixel(map_, marks_[number], point)))
        continue;
      std::ranges::copy_if(marks_[number], std::back_inserter(fit_.used[number]),
                           [&](const Mark& mark) { return error_of(mark) < limit; });
    }
  }

  const Map& map_;
  const Survey& survey_;
  // In this submap, by the point's number.
  std::vector<std::vector<Mark>> marks_;
  // The points whose marks meet.
  std::vector<int> numbers_;
  std::vector<Intersection> found_;
  ControlFit fit_;
};

}  // namespace

std::vector<Eigen::Vector3d> ControlFit::Surveyed(const Survey& survey) const {
  std::vector<Eigen::Vector3d> places;
  for (const auto& [number, marks] : used) {
    if (marks.size() > 1 && !survey.points[number].position.hasNaN())
      places.push_back(survey.points[number].position);
  }
  return places;
}

void ControlFit::Absorb(const ControlFit& other) {
  sigma = std::max(sigma, other.sigma);
  blunders.insert(blunders.end(), other.blunders.begin(), other.blunders.end());
  suspects.insert(suspects.end(), other.suspects.begin(), other.suspects.end());
  for (const auto& [number, marks] : other.used)
    used[number].insert(used[number].end(), marks.begin(), marks.end());
  for (const int number : blunders) used.erase(number);
}

ControlFit FitControl(const Map& map, int submap, const Survey& survey, const World& known,
                      const JointCovariance& covariance_of) {
  return ControlFitter(map, submap, survey).Fit(known, covariance_of);
}

void AddControl(const Map& map, const Survey& survey, const ControlFit& fit, MarkedPoints& marked) {
  for (const auto& [number, marks] : fit.used) {
    const Eigen::Vector3d& surveyed = survey.points[number].position;
    const std::optional<Intersection> found = Intersect(map, marks, fit.noise.Tolerance());
    if (found || !surveyed.hasNaN())
      marked.points.push_back(
          {found ? found->position : surveyed, marks, fit.noise.sigma, surveyed, fit.sigma});
  }
}

}  // namespace ekfsfm

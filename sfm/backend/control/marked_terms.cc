#include "sfm/backend/control/marked_terms.h"

#include <cmath>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include "pose/rotation.h"

namespace ekfsfm {

std::vector<ViewId> MarkedPoints::Views() const {
  std::set<ViewId> views;
  for (const Point& point : points) {
    for (const Mark& mark : point.marks) views.insert(mark.view);
  }
  return {views.begin(), views.end()};
}

MarkedTerms::MarkedTerms(MapBundle& bundle, MarkedPoints marked, const EarthFrame& earth)
    : marked_(std::move(marked)),
      earth_(earth),
      first_(static_cast<int>(bundle.Problem().extra.values.size())) {
  Bundle& problem = bundle.Problem();
  Bundle::Extra& extra = problem.extra;
  extra.values.conservativeResizeLike(
      Eigen::VectorXd::Zero(first_ + 6 * std::ssize(marked_.points)));
  for (const MarkedPoints::Point& point : marked_.points) {
    extra.values.segment<3>(first_ + 6 * static_cast<int>(extra.kept_points++)) = point.position;
    problem.AddPoint(point.position);
    const auto stated_sigma =
        static_cast<float>(point.mark_sigma / std::sqrt(extra.keypoint_variance));
    for (const Mark& mark : point.marks) {
      if (const int view = bundle.IndexOf(mark.view); view != kNone)
        problem.Observe(view, {.pixel = mark.pixel.cast<float>(), .sigma = stated_sigma});
    }
  }
}

void MarkedTerms::Linearise(const Eigen::VectorXd& values, std::vector<Term>& terms) const {
  const auto position_of = [&](int point) { return values.segment<3>(first_ + 6 * point); };
  const auto unknown_of = [&](int point) { return earth_.first + first_ + 6 * point; };
  for (int i = 0; i < std::ssize(marked_.points); ++i) {
    const MarkedPoints::Point& point = marked_.points[i];
    if (!point.surveyed) continue;
    Eigen::Vector3d error = earth_.EarthFromWorld(values) * position_of(i) - *point.surveyed;
    Eigen::Vector3d sigmas(point.sigma, point.sigma, MarkedPoints::kHeightFactor * point.sigma);
    if (std::isnan(point.surveyed->z())) std::tie(error.z(), sigmas.z()) = std::pair(0, HUGE_VAL);
    Term& term = terms.emplace_back(error);
    earth_.AddDerivatives(values, position_of(i), unknown_of(i), term);
    term.DivideEach(sigmas);
  }
  for (const MarkedPoints::Length& length : marked_.lengths) {
    const Eigen::Vector3d way = position_of(length.to) - position_of(length.from);
    const Eigen::MatrixXd along = way.normalized().transpose();
    terms.emplace_back(way.norm() - length.metres)
        .By(unknown_of(length.to), along)
        .By(unknown_of(length.from), -along)
        .Divide(length.sigma);
  }
}

}  // namespace ekfsfm

#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "sfm/backend/gps/earth_frame.h"
#include "sfm/optim/map_bundle.h"
#include "sfm/scene/survey.h"

namespace ekfsfm {

// Points that are marked in the views, with what is known of them.
struct MarkedPoints {
  // Surveyed heights are this many times less certain than the rest.
  static constexpr double kHeightFactor = 1.5;

  struct Point {
    // In the map.
    Eigen::Vector3d position;
    std::vector<Mark> marks;
    double mark_sigma = 1;
    // Of a control point: its surveyed place, and how far off that is on a horizontal axis.
    std::optional<Eigen::Vector3d> surveyed = {};
    double sigma = 0;
  };

  struct Length {
    // Indices into `points`.
    int from = 0;
    int to = 0;
    double metres = 0;
    double sigma = 0;
  };

  [[nodiscard]] bool HasControl() const {
    return std::ranges::any_of(points,
                               [](const Point& point) { return point.surveyed.has_value(); });
  }
  // Those that have a mark, ascending.
  [[nodiscard]] std::vector<ViewId> Views() const;

  std::vector<Point> points = {};
  std::vector<Length> lengths = {};
};

// Their part of a bundle adjustment. The marks are measurements like any keypoint, so they tell of
// the lens too.
class MarkedTerms {
 public:
  // After all other extra unknowns, since it adds the bundle's kept points.
  MarkedTerms(MapBundle& bundle, MarkedPoints marked, const EarthFrame& earth);

  void Linearise(const Eigen::VectorXd& values, std::vector<Term>& terms) const;

 private:
  MarkedPoints marked_;
  EarthFrame earth_;
  // Among the extra values.
  int first_;
};

}  // namespace ekfsfm

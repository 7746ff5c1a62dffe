#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "sfm/backend/control/control_alignment.h"
#include "sfm/backend/control/marked_terms.h"
#include "sfm/backend/control/marks.h"

namespace ekfsfm {

// How a submap fits the control points that its views show.
struct ControlFit {
  // The places of the points that are used.
  [[nodiscard]] std::vector<Eigen::Vector3d> Surveyed(const Survey& survey) const;
  // For the submap that two have become.
  void Absorb(const ControlFit& other);

  std::optional<ControlFault> fault = {};
  // How many of them have marks that meet.
  int intersected = 0;
  Similarity3 earth_from_model = {};
  World world = {};
  // As in ControlErrors, but by the points' numbers in the survey.
  double sigma = 0;
  std::vector<int> blunders = {};
  std::vector<int> suspects = {};
  // For each point that is used, the marks that are.
  std::map<int, std::vector<Mark>> used = {};
  MarkNoise noise = {};
};

// The joint covariance that the images alone give these points. It may be empty.
using JointCovariance = std::function<Eigen::MatrixXd(const MarkedPoints&)>;

// `known` is the submap's world. If that is georeferenced, one point is enough to shift it.
ControlFit FitControl(const Map& map, int submap, const Survey& survey, const World& known,
                      const JointCovariance& covariance_of);

// For a submap that has been moved by the fit.
void AddControl(const Map& map, const Survey& survey, const ControlFit& fit, MarkedPoints& marked);

}  // namespace ekfsfm

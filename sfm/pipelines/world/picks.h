#pragma once

#include <array>
#include <optional>
#include <stdexcept>
#include <vector>

#include "ekfsfm/pose/similarity.h"
#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

// Points that a person has picked in a model, in its world.
struct Picks {
  struct Distance {
    std::array<Eigen::Vector3d, 2> ends;
    double metres = 0;
  };

  // For a model that has been moved since.
  void Move(const Similarity3& new_from_old);

  std::vector<Distance> distances = {};
  // None, or three or more.
  std::vector<Eigen::Vector3d> floor = {};
  std::optional<Eigen::Vector3d> origin = {};
  // Of the x axis, from one to the other.
  std::optional<std::array<Eigen::Vector3d, 2>> direction = {};
};

struct PickedWorld {
  Similarity3 new_from_old;
  World world;
};

// For the largest model. Whatever is not picked stays as it is, as far as it can. Throws
// std::invalid_argument for picks that settle nothing, or that contradict each other.
PickedWorld WorldOfPicks(const Reconstruction& scene, const Picks& picks);

}  // namespace ekfsfm

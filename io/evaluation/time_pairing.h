#pragma once

#include <utility>

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

// Indices into two trajectories.
using PosePairs = std::vector<std::pair<size_t, size_t>>;

constexpr double kSameMomentSeconds = 0.01;

// Each pose of the shorter trajectory with the nearest of the longer, if that is of the same
// moment.
PosePairs PairNearestInTime(const Trajectory& one, const Trajectory& other);

struct Partner {
  size_t estimate = 0;
  // The nearest true pose, and the one to compare with.
  size_t truth = 0;
  Rigid3 true_cam_from_world;
};

// As above. Where no true pose is near enough, but the truth is dense there, it is interpolated.
std::vector<Partner> PartnersInTime(const Trajectory& estimate, const Trajectory& truth);

std::vector<Partner> PartnersOf(const PosePairs& pairs, const Trajectory& truth);

}  // namespace ekfsfm

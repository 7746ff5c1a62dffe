#pragma once

#include "io/evaluation/trajectory.h"
#include "pose/similarity.h"

namespace ekfsfm {

enum class Alignment { kNone, kSe3, kSim3, kRobust };

// The paper's errors: the largest angle between matching columns of the rotations, in degrees,
// and the translations' distance as a percentage of the estimated one's length.
double PaperRotationError(const Rigid3& estimate, const Rigid3& truth);
double PaperTranslationError(const Rigid3& estimate, const Rigid3& truth);

struct FrameError {
  // Indices into the two trajectories.
  size_t estimate = 0;
  size_t truth = 0;
  double position = 0;
  double rotation_deg = 0;
  double paper_rotation_deg = 0;
  double paper_translation_percent = 0;
};

// Lengths are in the truth's units.
struct Evaluation {
  std::string association;
  Alignment alignment = Alignment::kNone;
  Similarity3 truth_from_estimate;
  std::vector<FrameError> frames;
  double position_rmse = 0;
  double rotation_rmse_deg = 0;
  // Of the motion between consecutive matched poses.
  double relative_position_rmse = 0;
  double relative_rotation_rmse_deg = 0;
  double paper_rotation_mean_deg = 0;
  double paper_translation_mean_percent = 0;
  double path_length = 0;
  // The positions lie along a line, and so hardly settle the rotation about it.
  bool straight_path = false;
};

// Throws std::runtime_error if too few poses match, or if the alignment is not built in.
Evaluation Evaluate(const Trajectory& estimate, const Trajectory& truth, Alignment alignment);

}  // namespace ekfsfm

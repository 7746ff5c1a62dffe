#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ekfsfm/io/error.h"
#include "ekfsfm/pose/similarity.h"

namespace ekfsfm {

enum class IndexSource {
  kStated,
  kRow,   // Only the pose's place in its file, which may lack frames.
  kName,  // Only the number that ends its name, which may not count from 0.
};

// A pose with whatever its source says of the frame that it belongs to.
struct StampedPose {
  Rigid3 cam_from_world;
  std::string name = {};
  std::optional<double> time = {};
  // The frame's place in its whole sequence, from 0.
  std::optional<int> index = {};
  IndexSource index_source = IndexSource::kStated;
  // The frames in that sequence, with or without a pose. Zero if it is not known.
  int sequence_length = 0;
};

using Trajectory = std::vector<StampedPose>;

// Any of the forms in docs/formats.md. An rgb.txt beside a TUM file lends its poses their image
// names, and EuRoC's truth is carried to cam0. Throws FileError.
Trajectory ReadTrajectory(const Path& path);

// How an estimate is fitted to the truth. kRobust fits orientations too, and needs a build with
// Ceres.
enum class Alignment { kNone, kSe3, kSim3, kRobust };

struct FrameError {
  // Indices into the two trajectories.
  size_t estimate = 0;
  size_t truth = 0;
  double position = 0;
  double rotation_deg = 0;
  // The paper's errors: the largest angle between matching columns of the rotations, and the
  // translations' distance over the estimated one's length.
  double paper_rotation_deg = 0;
  double paper_translation_percent = 0;
  // The pose `truth`, or one interpolated beside it.
  Rigid3 true_cam_from_world = {};
};

// Lengths are in the truth's units. If either side has positions alone, which shows in all its
// rotations being the same, the errors of rotation and the paper's are NaN.
struct Evaluation {
  // What the poses were paired by: "name", "time" or "index".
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

// Throws std::runtime_error if too few poses can be paired beyond doubt, or if the alignment is not
// built in.
Evaluation Evaluate(const Trajectory& estimate, const Trajectory& truth,
                    Alignment alignment = Alignment::kSim3);

}  // namespace ekfsfm

#pragma once

#include <map>
#include <unordered_set>

#include "ekfsfm/sfm/reconstruction.h"
#include "io/base/json.h"
#include "io/results/output_folder.h"
#include "io/run/camera_choice.h"
#include "sfm/util/stopwatch.h"

namespace ekfsfm {

// What pnp and track find: a pose for each frame, against points that were known.
struct PoseResults {
  // Takes the camera with its warnings, and prints it.
  void Use(const CameraChoice& choice);

  // Keeps those with an id that is new, for the report.
  void AddPoints(std::span<const Correspondence> matches);

  std::string command;
  std::string input;
  Camera camera = {};
  Json settings = {};
  std::vector<PoseEstimate> estimates = {};
  // For each estimate, if frames have names.
  std::vector<std::string> names = {};
  // For each estimate, if frames have images. Some are empty.
  std::vector<std::string> thumbnails = {};
  std::string no_pose_reason = {};
  std::vector<std::string> warnings = {};
  bool partial = false;
  std::map<std::string, double> seconds = {};
  Stopwatch watch = {};
  std::vector<ScenePoint> points = {};
  std::unordered_set<std::int64_t> point_ids = {};
};

std::vector<std::string> PoseResultFileNames();

// Commits the folder, and prints a summary.
void WritePoseResults(PoseResults& results, OutputFolder& out);

}  // namespace ekfsfm

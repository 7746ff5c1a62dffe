#pragma once

#include "ekfsfm/io/reconstruct.h"
#include "io/base/gps_reading.h"
#include "io/frames/revisit.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

// Those of ReconstructOptions that summary.json states.
struct SettingNotes {
  Preset preset = Preset::kDefault;
  std::optional<bool> refine;
  std::string registration;
  bool opencv_sift = false;
  std::uint32_t seed = 0;
  bool start_from_truth = false;
  std::optional<bool> live;
};

struct SourceNotes {
  // For evaluation.
  [[nodiscard]] StampedPose Stamp(const std::string& name, int index, double time,
                                  const Rigid3& cam_from_world = {}) const {
    return {
        cam_from_world,       name,           has_times ? std::optional(time) : std::nullopt, index,
        IndexSource::kStated, sequence_length};
  }

  bool is_video = false;
  bool has_times = false;
  int sequence_length = 0;
  // Of a video. Zero if it is not known.
  double frames_per_second = 0;
};

// As SourceFrame and FrameRecord have them.
struct FrameNotes {
  std::string name;
  int index = 0;
  double time = 0;
  std::string problem;
  int mapped = -1;
  double decode = 0;
  double features = 0;
  double mapping = 0;
  std::string thumbnail;
  int rig_camera = 0;
};

struct SensorNotes {
  // Their sources.
  std::optional<Path> imu;
  std::optional<Path> gps;
  // Of the georeferenced models.
  GeoPoint origin;
  std::vector<std::string> hints;
  HeightDatum datum = HeightDatum::kUnstated;
};

// What a result says of the saved maps that it was made from.
struct MapNotes {
  // How a merged result has the frames of one capture.
  struct CaptureNote {
    Path input;
    // What goes before their names, and what is added to their indices and times.
    std::string prefix;
    int index_offset = 0;
    double time_offset = 0;
  };

  // Whether the reconstruction's frame is among those that a merged result had saved.
  [[nodiscard]] bool IsSaved(size_t frame) const {
    return std::ranges::binary_search(saved, frame);
  }

  std::vector<Path> read;
  // For each model: the map's model that it was localised in, or those of `read` that it holds
  // frames of.
  std::vector<std::vector<int>> of_model;
  // These only after a merge, and `images` of a rig or an aligned result too. That has the file of
  // each of the reconstruction's frames, if there is one.
  std::vector<CaptureNote> captures;
  std::vector<Path> images;
  std::vector<size_t> saved;
};

// What has put a result into its world, besides its sensors.
struct WorldNotes {
  // That of points.las, as PROJ takes it. Empty for the UTM zone of the origin.
  std::string crs;
  Path control;
  Path check;
  double marker_size = 0;
  // Of the largest model, in words. Empty unless the scene itself has shown it.
  std::string up_from;
};

// All that a finished run reports. Result is its public face, and outcome_fields.h its schema.
struct Outcome {
  static Result Share(std::shared_ptr<const Outcome> outcome) { return Result(std::move(outcome)); }
  static const Outcome& Of(const Result& result) { return *result.outcome_; }

  // Of one model, from the reconstruction's frame `first` on. Of a rig, the first camera's.
  [[nodiscard]] Trajectory PosesOf(int model, int first = 0) const;

  // Whether each of the reconstruction's frames is a file, before the run saves any.
  [[nodiscard]] bool HasImageFiles() const;

  // Where they can be read again.
  [[nodiscard]] FrameOrigins Origins() const;
  // As Result has it.
  [[nodiscard]] std::optional<GeoPoint> Origin() const;

  Path input;
  int stride = 1;
  SettingNotes settings;
  SourceNotes source;
  // Absolute, so that the result can still be written after a change of working folder.
  Path image_folder;
  // The files and folders that were read, absolute too.
  std::vector<Path> sources;
  // Where the run itself wrote the result, if it did.
  Path folder;
  std::string camera_source;
  bool camera_estimated = false;
  SensorNotes sensor_notes;

  std::vector<FrameNotes> frames;
  Reconstruction reconstruction;
  // Of the reconstruction's frames.
  std::vector<std::string> names;
  MappingStatistics statistics;
  // How often the frames were mapped, and whether the result owes nothing to their given order.
  int passes = 1;
  bool order_was_found = false;
  bool partial = false;
  std::vector<std::string> warnings;
  // The poses that were compared with the truth, and how they fared.
  Trajectory estimate;
  std::optional<Evaluation> evaluation;
  double seconds = 0;
  std::string command = "reconstruct";
  MapNotes maps;
  WorldNotes world_notes;
  // Absolute. Empty if none were given.
  Path masks;
  // Its files are too large to hold, and lie in `folder`.
  std::optional<DenseSummary> dense;
  // If it is to be saved. A packed outcome does not hold it.
  std::optional<SavedMap> map;
};

// The filter's status and inliers, with the refined pose and covariance.
PoseEstimate FinalEstimate(const ReconstructedFrame& frame);

// All of an outcome that Result offers and writes. docs/formats.md has the layout.
std::string PackOutcome(const Outcome& outcome);

// Throws std::invalid_argument for bytes that are damaged, or of a version that is not read.
Outcome UnpackOutcome(std::string_view bytes);

}  // namespace ekfsfm

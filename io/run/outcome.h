#pragma once

#include "ekfsfm/io/reconstruct.h"
#include "io/run/camera_choice.h"
#include "io/sensors/sensor_input.h"
#include "sfm/mapping_statistics.h"

namespace ekfsfm {

struct FrameRecord {
  // Without its image.
  SourceFrame source;
  // Its index in the reconstruction, or -1 if it was skipped.
  int mapped = -1;
  bool is_duplicate = false;
  // Of its pixels.
  std::uint32_t fingerprint = 0;
  // Seconds of work, on whichever thread.
  double decode = 0;
  double features = 0;
  double mapping = 0;
  // A JPEG file, of some frames.
  std::string thumbnail = {};
};

// What a result says of its SensorInput.
struct SensorNotes {
  static SensorNotes Of(const SensorInput& sensors);

  // Their sources.
  std::optional<Path> imu;
  std::optional<Path> gps;
  // Of the fixes.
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
  // These only after a merge. For each of the reconstruction's frames, its file, if it has one.
  std::vector<CaptureNote> captures;
  std::vector<Path> images;
  std::vector<size_t> saved;
};

// All that a run was told and found out. Result is its public face. Whatever that offers or
// writes must be among the fields in outcome_fields.h.
struct Outcome {
  static Result Share(std::shared_ptr<const Outcome> outcome) { return Result(std::move(outcome)); }
  static const Outcome& Of(const Result& result) { return *result.outcome_; }

  [[nodiscard]] StampedPose Stamp(const SourceFrame& frame,
                                  const Rigid3& cam_from_world = {}) const;

  // Of one model, from the reconstruction's frame `first` on.
  [[nodiscard]] Trajectory PosesOf(int model, int first = 0) const;

  // Whether each of the reconstruction's frames is a file, before the run saves any.
  [[nodiscard]] bool HasImageFiles() const;

  // Whether KLT followed most frames, as it does in video.
  [[nodiscard]] bool IsMostlyFollowed() const;

  // As Result has it.
  [[nodiscard]] std::optional<GeoPoint> Origin() const;

  // With their notes.
  void TakeSensors(std::shared_ptr<const SensorInput> input);

  // Adds a further pass's time. Its counts replace the others if its result does.
  void CountPass(const MappingStatistics& pass, bool is_kept);

  Path input;
  int stride = 1;
  // Without the callbacks, and with `refine`, `alignment` and `live` set.
  ReconstructOptions options;
  SourceDescription source;
  // Absolute, so that the result can still be written after a change of working folder.
  Path image_folder;
  // The files and folders that were read, absolute too.
  std::vector<Path> sources;
  // Where the run itself wrote the result, if it did.
  Path folder;
  CameraChoice camera;
  bool camera_estimated = false;
  SensorNotes sensor_notes;
  // Only for the run itself.
  std::shared_ptr<const SensorInput> sensors = std::make_shared<SensorInput>();

  std::vector<FrameRecord> frames;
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
  // If it is to be saved. A packed outcome does not hold it.
  std::optional<SavedMap> map;
};

// The filter's status and inliers, with the refined pose and covariance.
PoseEstimate FinalEstimate(const ReconstructedFrame& frame);

}  // namespace ekfsfm

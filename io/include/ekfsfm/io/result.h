#pragma once

#include <memory>

#include "ekfsfm/io/geo_point.h"
#include "ekfsfm/io/trajectory.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "ekfsfm/sfm/saved_map.h"

namespace ekfsfm {

enum class ColmapFormat { kBinary, kText };

struct WriteOptions {
  // Replace an earlier result of ours. No other file is ever replaced, and none that the run read
  // is lost. A partial result leaves a whole one alone, and goes into its subfolder partial/.
  bool overwrite = false;
  ColmapFormat model_format = ColmapFormat::kBinary;
};

// What a result's dense.ply, mesh.ply and mesh.glb hold.
struct DenseSummary {
  // Those that got a depth map. A wide lens gives several for each frame.
  int views = 0;
  std::int64_t points = 0;
  // Zero without a mesh.
  int vertices = 0;
  int triangles = 0;
  // To the object of an orbit.
  bool cropped = false;
  bool watertight = false;
  double seconds = 0;
};

struct Outcome;

// What Reconstruct(), Localize(), Merge(), Align() or Densify() found, with at least one model.
// Copies share it, and any thread may read it.
class Result {
 public:
  // The poses, covariances and points. Its frames are those that could be read, in order.
  [[nodiscard]] const Reconstruction& Scene() const;

  // `frame` is an index into Scene().frames. These throw std::out_of_range for any other.
  [[nodiscard]] const std::string& NameOf(size_t frame) const;
  [[nodiscard]] const Camera& CameraOf(size_t frame) const;

  // One model's frames, in the form that Evaluate() takes. Throws std::out_of_range too.
  [[nodiscard]] Trajectory Poses(size_t model = 0) const;

  // Frames that could not be read, and so are not in Scene(). Each has a warning.
  [[nodiscard]] size_t SkippedFrames() const;

  // About the input, the camera and the models. They include those of Scene().
  [[nodiscard]] const std::vector<std::string>& Warnings() const;

  // Sensor data that the input has, and that no option asked for.
  [[nodiscard]] const std::vector<std::string>& Hints() const;

  // Of the models whose world is georeferenced, if there are any.
  [[nodiscard]] std::optional<GeoPoint> Origin() const;

  // The run was cancelled, so later frames are missing.
  [[nodiscard]] bool IsPartial() const;

  // Against the ground truth, if one was given and enough poses match it.
  [[nodiscard]] const std::optional<Evaluation>& Errors() const;

  // If the run was to save it.
  [[nodiscard]] const std::optional<SavedMap>& Map() const;

  // If a dense cloud was asked for, and was not cancelled. It lies in Folder().
  [[nodiscard]] const std::optional<DenseSummary>& Dense() const;

  // Where the run wrote it. Empty if no `out` was given.
  [[nodiscard]] const Path& Folder() const;

  // Spent on opening and reconstructing the capture.
  [[nodiscard]] double Seconds() const;

  // Writes the files that `ekfsfm reconstruct` does, all or none. Throws FileError.
  void Write(const Path& folder, const WriteOptions& options = {}) const;

  // All but its map, for another process or a later release. It refers to its images by their
  // paths.
  [[nodiscard]] std::string ToBytes() const;
  // Throws std::invalid_argument for bytes that are damaged, or from a later release. Take them
  // only from a source that you trust.
  static Result FromBytes(std::string_view bytes);

 private:
  friend struct Outcome;
  explicit Result(std::shared_ptr<const Outcome> outcome) : outcome_(std::move(outcome)) {}

  std::shared_ptr<const Outcome> outcome_;
};

}  // namespace ekfsfm

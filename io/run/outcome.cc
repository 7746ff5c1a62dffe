#include "io/run/outcome.h"

namespace ekfsfm {

SensorNotes SensorNotes::Of(const SensorInput& sensors) {
  SensorNotes notes;
  notes.hints = sensors.hints;
  if (sensors.inertial) notes.imu = sensors.inertial->source;
  if (sensors.gps) {
    notes.gps = sensors.gps->Source();
    notes.origin = sensors.gps->Origin();
    notes.datum = sensors.gps->Datum();
  }
  return notes;
}

StampedPose Outcome::Stamp(const SourceFrame& frame, const Rigid3& cam_from_world) const {
  return {cam_from_world,
          frame.name,
          source.has_times ? std::optional(frame.time) : std::nullopt,
          frame.index,
          IndexSource::kStated,
          source.sequence_length};
}

Trajectory Outcome::PosesOf(int model, int first) const {
  Trajectory poses;
  for (const FrameRecord& record : frames) {
    if (record.mapped < first) continue;
    const ReconstructedFrame& frame = reconstruction.frames[record.mapped];
    if (frame.model == model) poses.push_back(Stamp(record.source, frame.cam_from_world));
  }
  return poses;
}

bool Outcome::HasImageFiles() const {
  return maps.images.empty() ? !source.is_video : std::ranges::none_of(maps.images, &Path::empty);
}

bool Outcome::IsMostlyFollowed() const {
  return 2 * std::ptrdiff_t{statistics.followed_by_flow} > std::ssize(reconstruction.frames);
}

std::optional<GeoPoint> Outcome::Origin() const {
  const std::vector<Model>& models = reconstruction.models;
  if (!sensor_notes.gps || std::none_of(models.begin(), models.end(), [](const Model& model) {
        return model.world.georeferenced;
      }))
    return std::nullopt;
  return sensor_notes.origin;
}

void Outcome::TakeSensors(std::shared_ptr<const SensorInput> input) {
  sensors = std::move(input);
  sensor_notes = SensorNotes::Of(*sensors);
}

void Outcome::CountPass(const MappingStatistics& pass, bool is_kept) {
  ++passes;
  const MappingStatistics::Seconds all = statistics.seconds += pass.seconds;
  if (is_kept) statistics = pass;
  statistics.seconds = all;
}

PoseEstimate FinalEstimate(const ReconstructedFrame& frame) {
  PoseEstimate estimate = frame.filtered;
  estimate.cam_from_world = frame.cam_from_world;
  estimate.covariance = frame.covariance;
  return estimate;
}

}  // namespace ekfsfm

#pragma once

#include "pose/inertial/inertial_filter.h"
#include "sfm/backend/imu/imu_feed.h"
#include "sfm/backend/imu/inertial_alignment.h"
#include "sfm/frontend/view_filter.h"

namespace ekfsfm {

// The IMU while frames arrive. The map keeps its own world, and this keeps the way from there to
// one in metres, where the inertial filter runs. Without an IMU it changes nothing.
//
//   const ViewPrior prior = aid.Sharpen(filter.Predict(view));
//   if (const auto registration = filter.Update(prior, matches)) aid.Note(*registration);
//   const PoseEstimate pose = aid.MoveOn(view);
class InertialAid {
 public:
  // `imu` may be null.
  InertialAid(const Map& map, ImuFeed* imu, MappingStatistics& statistics)
      : map_(map), imu_(imu), statistics_(statistics) {}

  [[nodiscard]] ViewPrior Sharpen(ViewPrior prior) const;
  // Before the map changes.
  void Note(const Registration& registration);
  // Once the map has done with the newest view. Returns what is known of it.
  PoseEstimate MoveOn(ViewId id);
  // After a change of the whole map.
  void ForgetMap() { submap_ = kNone; }

  // Of the last pose that MoveOn() returned.
  [[nodiscard]] bool InMetres() const { return in_metres_; }
  // Nothing unless that pose was in metres, and this view is in the submap that it was for.
  [[nodiscard]] std::optional<Similarity3> MetresFromWorldOf(ViewId view) const {
    return in_metres_ && IsAlignedWith(view) ? std::optional(metres_from_map_) : std::nullopt;
  }

 private:
  [[nodiscard]] bool IsAlignedWith(ViewId view) const;
  [[nodiscard]] bool HasUsefulPose() const;
  // `measured` is in the map's world as it was.
  void Correct(InertialFilter& filter, ViewId id, FilterStep measured);
  // Looks at the last few seconds. True if that begins a new world.
  bool Align(ViewId id);
  bool Adopt(const InertialAlignment::Submap& submap, const ImuCalibration& calibration);

  const Map& map_;
  ImuFeed* imu_;
  MappingStatistics& statistics_;
  // What was given, or found since.
  std::optional<Imu> found_;
  std::optional<InertialFilter> filter_;
  // The submap that this is for, or kNone.
  int submap_ = kNone;
  Similarity3 metres_from_map_;
  // Of the scene, in metres.
  double depth_ = 0;
  std::optional<FilterStep> measured_;
  double next_alignment_ = -std::numeric_limits<double>::infinity();
  bool in_metres_ = false;
};

}  // namespace ekfsfm

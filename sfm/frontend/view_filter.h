#pragma once

#include <memory>

#include "pose/filter/pose_filter.h"
#include "pose/single_view/pnp_solver.h"
#include "sfm/matching/pose_hypothesis.h"
#include "sfm/scene/map.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

// Where the filter expects a view, in the world of the keyframe that it was last at.
struct ViewPrior {
  ViewId view = kNone;
  // kNone if the filter is nowhere.
  ViewId keyframe = kNone;
  FilterStep step;
};

// A view's keypoints, matched to the points around one keyframe.
struct ViewMatches {
  // kNone if there was nothing to match.
  ViewId keyframe = kNone;
  std::vector<PointMatch> matches = {};
  // How many must agree for a pose to be believed, with those of `others`.
  size_t min_inliers = 0;
  // A rough pose to linearise at, and whether RANSAC P3P supplied it.
  std::optional<Rigid3> hint = {};
  bool assisted = false;
  // They were found by looking through the whole map.
  bool relocalised = false;
  EdgeKind edge_kind = EdgeKind::kFirm;
  // Of a rig's other cameras.
  std::vector<ViewPoints> others = {};
};

struct Registration {
  // The step as that of the rig's first camera.
  [[nodiscard]] FilterStep StepOfLead(const Map& map) const;

  ViewId view = kNone;
  // The keyframe whose surroundings it was matched to.
  ViewId keyframe = kNone;
  FilterStep step = {};
  std::vector<PointMatch> inliers = {};
  bool relocalised = false;
  EdgeKind edge_kind = EdgeKind::kFirm;
  // The inliers of the rest of its instant.
  std::vector<ViewPoints> others = {};
};

enum class Direction { kForwards, kBackwards };

// EKFPnP against the map: walks along the sequence, one way, with one filter. Its state is that of
// a rig's first camera, and priors and registrations are those of their own views.
//
//   const ViewPrior prior = filter.Predict(view);
//   if (const auto registration = filter.Update(prior, matches)) filter.Commit(*registration);
class ViewFilter {
 public:
  // `baseline` may be null, and `seed` is for its RANSAC.
  ViewFilter(Map& map, std::unique_ptr<PoseFilter> filter, Direction direction, PnpSolver baseline,
             std::uint32_t seed, MappingStatistics& statistics)
      : map_(map),
        filter_(std::move(filter)),
        direction_(direction),
        baseline_(baseline),
        seed_(seed),
        statistics_(statistics) {}

  [[nodiscard]] ViewPrior Predict(ViewId view) const;
  // The same prediction, for a companion of its view.
  [[nodiscard]] ViewPrior ForCompanion(ViewPrior of_lead, ViewId companion) const;

  // May be tried with several sets of matches. It keeps nothing, but matches in another submap
  // make the filter forget its motion, which means nothing in that world.
  std::optional<Registration> Update(const ViewPrior& prior, const ViewMatches& matches);

  // In place of an update, for a pose that too few points support. The motion is forgotten.
  Registration Restart(ViewId view, const PoseHypothesis& hypothesis);

  // Keeps the result of the last update, and gives the view its pose and submap.
  void Commit(const Registration& registration);

  // Passes over a view that has its pose already.
  void Visit(ViewId view);

  // Follows a change of the map, which has left the camera at `keyframe` and made the scene around
  // it `growth` times as large.
  void MoveTo(ViewId keyframe, double growth);

  void SetKeyframe(ViewId keyframe) { keyframe_ = keyframe; }
  void Reset();
  // For when the map's points have other numbers.
  void ForgetPoints() { filter_->ForgetPoints(); }

  [[nodiscard]] const FilterStep& Last() const { return filter_->Last(); }

 private:
  // Of time, as the filter meets it.
  [[nodiscard]] double Sign() const { return direction_ == Direction::kForwards ? 1 : -1; }
  [[nodiscard]] double TimeOf(ViewId view) const;
  [[nodiscard]] double ReadoutOf(ViewId view) const;
  // The one whose points the view's camera is likely to see.
  [[nodiscard]] ViewId KeyframeFor(ViewId view) const;
  // Gives a stabilised view its shift, from that of the view before and from the points. Returns
  // the pose that goes with it.
  Rigid3 UpdateShift(ViewId view, const FilterStep& step, std::span<const Correspondence> seen);

  Map& map_;
  std::unique_ptr<PoseFilter> filter_;
  Direction direction_;
  PnpSolver baseline_;
  std::uint32_t seed_;
  MappingStatistics& statistics_;
  ViewId keyframe_ = kNone;
  // The rig's camera that was matched to it, or kNone if that is not known.
  int camera_ = kNone;
};

}  // namespace ekfsfm

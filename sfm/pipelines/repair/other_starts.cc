#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/pipelines/repair/passes.h"

namespace ekfsfm {
namespace {

double Merit(const Reconstruction& result) {
  if (result.models.empty()) return 0;
  std::vector<double> errors;
  for (const ScenePoint& point : result.models[0].points) {
    // Two views fit almost anything.
    if (point.track.size() > 2) errors.push_back(point.error);
  }
  return errors.empty() ? 0 : result.models[0].frames / Square(Median(errors));
}

// Then it may only have stayed near the guess.
bool IsFocalLengthLoose(const Reconstruction& result) {
  constexpr double kMaxShare = 0.03;
  return !result.cameras.empty() && result.cameras[0].sigma.fx > kMaxShare * result.camera.fx;
}

MappingOptions WithWiderStart(MappingOptions options, double factor) {
  options.start.parallax_times_field *= factor;
  options.start.min_parallax_deg *= factor;
  options.start.max_parallax_deg *= factor;
  return options;
}

// From a field of view of 53 degrees to the 71 of a phone's main camera.
Camera WithWiderLens(Camera guess) {
  constexpr double kFactor = 0.7;
  guess.fx *= kFactor;
  guess.fy *= kFactor;
  return guess;
}

}  // namespace

bool IsStartInDoubt(const BestPass& pass, const RefinementOptions& options,
                    bool is_focal_length_guessed) {
  constexpr double kLargeShare = 0.05;
  if (!options.enabled || pass.result.models.empty()) return false;
  // A wrong focal length makes part of the scene seem to move, so it shows here too.
  if (pass.dynamic_share > kLargeShare) return true;
  // Video starts on little parallax, which a wrong focal length can feign.
  return options.estimate_camera && pass.IsMostlyFollowed() &&
         (pass.has_loose_orientations ||
          (is_focal_length_guessed && IsFocalLengthLoose(pass.result)));
}

bool AreAlike(const Reconstruction& one, const Reconstruction& other) {
  constexpr double kMaxTurnDeg = 2;
  constexpr double kMinShare = 0.95;
  if (one.models.empty() || other.models.empty()) return false;
  std::optional<Eigen::Quaterniond> first_turn;
  int alike = 0;
  for (size_t i = 0; i < one.frames.size(); ++i) {
    if (one.frames[i].model != 0 || other.frames[i].model != 0) continue;
    // From the other's world to the one's, which is the same for all frames if they agree.
    const Eigen::Quaterniond turn =
        one.frames[i].cam_from_world.rotation.conjugate() * other.frames[i].cam_from_world.rotation;
    if (!first_turn) first_turn = turn;
    if (turn.angularDistance(*first_turn) < Radians(kMaxTurnDeg)) ++alike;
  }
  return alike >= kMinShare * std::max(one.models[0].frames, other.models[0].frames);
}

bool IsClearlyBetter(const Reconstruction& one, const Reconstruction& other) {
  // Errors a tenth smaller. Two good starts differ by less.
  constexpr double kMinLead = 1.2;
  return Merit(one) > kMinLead * Merit(other);
}

// Until one confirms the best so far.
void Passes::TryOtherStarts() {
  const auto doubt = [&](const char* warning) {
    best_.result.warnings.push_back(best_.lasting_doubt = warning);
  };
  if (options_.source == RepairOptions::Source::kStream)
    return doubt(
        "weak result: the start is in doubt, and a stream cannot be mapped again from another; "
        "give --camera, or --masks for what moves, or record it to a file");
  bool tries_wider_lens =
      options_.guess && mapping_.refinement.estimate_camera && !best_.result.camera.IsWide();
  for (const double widening : {2.0, 3.0, 1.5}) {
    const MappingOptions wider = WithWiderStart(mapping_, widening);
    const std::unique_ptr<Pipeline> pipeline =
        tries_wider_lens ? MakePipeline(WithWiderLens(*options_.guess), wider)
                         : MakePipeline(best_.result.camera, CarryingOn(wider, best_.result));
    tries_wider_lens = false;
    if (!frames_.FeedTo(*pipeline)) return;
    std::vector<ViewId> view_of;
    FinishedMap pass = FinishPass(*pipeline, view_of);
    const bool confirms = AreAlike(pass.result, best_.result);
    VLOG(1) << "a start " << widening << " times as wide has a merit of " << Merit(pass.result)
            << " against " << Merit(best_.result) << (confirms ? ", and agrees" : "");
    if (IsClearlyBetter(pass.result, best_.result))
      Keep(*pipeline, std::move(pass), std::move(view_of));
    if (confirms) return;
  }
  doubt(
      "weak result: other starts gave other models, so this one may be wrong; "
      "give --camera, or --masks for what moves");
}

}  // namespace ekfsfm

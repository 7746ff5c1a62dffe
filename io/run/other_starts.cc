#include "io/run/other_starts.h"

#include <glog/logging.h>

#include <utility>

#include "io/run/feed_frames.h"
#include "io/run/pass_sensors.h"
#include "io/run/provenance.h"
#include "io/run/settings.h"
#include "pose/rotation.h"
#include "pose/statistics.h"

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

// False if it is cancelled, or the input no longer gives the frames of the first pass.
bool FeedAgain(const OpenCapture& capture, Pipeline& pipeline,
               const std::function<bool()>& is_cancelled, const Outcome& outcome) {
  std::unique_ptr<FrameSource> source;
  try {
    source = capture.OpenSource();
  } catch (const FileError&) {
    return false;
  }
  const FrameHooks hooks = {
      [&](const SourceFrame& frame, MappingFrame& input) {
        input.fix = outcome.sensors->FixOf(frame);
      },
      [&](const SourceFrame& /*frame*/, const PoseEstimate& /*pose*/) { return !is_cancelled(); }};
  const std::vector<FrameRecord> records = FeedFrames(*source, pipeline, hooks);
  return !outcome.partial &&
         std::equal(records.begin(), records.end(), outcome.frames.begin(), outcome.frames.end(),
                    [](const FrameRecord& one, const FrameRecord& other) {
                      return one.source.name == other.source.name && one.mapped == other.mapped;
                    });
}

}  // namespace

bool IsStartInDoubt(const Outcome& outcome, double share_of_movers, bool is_loose) {
  constexpr double kLargeShare = 0.05;
  const ReconstructOptions& options = outcome.options;
  if (options.preset != Preset::kDefault || options.refine != true || options.start_from_truth ||
      outcome.partial || outcome.reconstruction.models.empty())
    return false;
  // A wrong focal length makes part of the scene seem to move, so it shows here too.
  if (share_of_movers > kLargeShare) return true;
  // Video starts on little parallax, which a wrong focal length can feign.
  return outcome.camera_estimated && outcome.IsMostlyFollowed() &&
         (is_loose || (!outcome.camera.is_from_exif && IsFocalLengthLoose(outcome.reconstruction)));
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

void TryOtherStarts(const OpenCapture& capture, const MappingOptions& options,
                    const std::function<bool()>& is_cancelled, Outcome& outcome) {
  if (outcome.source.is_stream) {
    WarnForGood(
        "weak result: the start is in doubt, and a stream cannot be mapped again from another; "
        "give --camera, or --masks for what moves, or record it to a file",
        outcome);
    return;
  }
  bool may_widen_lens = options.refinement.estimate_camera && !capture.camera.is_from_exif &&
                        !outcome.reconstruction.camera.IsWide();
  for (const double widening : {2.0, 3.0, 1.5}) {
    const MappingOptions wider = WithWiderStart(options, widening);
    const std::unique_ptr<Pipeline> pipeline =
        std::exchange(may_widen_lens, false)
            ? capture.NewPipeline(WithWiderLens(capture.camera.camera), wider)
            : capture.NewPipeline(outcome.reconstruction.camera,
                                  CarryingOn(wider, outcome.reconstruction));
    if (!FeedAgain(capture, *pipeline, is_cancelled, outcome)) return;
    const auto sensors = SensorsOfPass(capture.sensors, {}, outcome, *pipeline);
    Reconstruction result = pipeline->Finish();
    const bool confirms = AreAlike(result, outcome.reconstruction);
    const bool is_better = IsClearlyBetter(result, outcome.reconstruction);
    VLOG(1) << "a start " << widening << " times as wide has a merit of " << Merit(result)
            << " against " << Merit(outcome.reconstruction) << (confirms ? ", and agrees" : "");
    outcome.CountPass(pipeline->Statistics(), is_better);
    if (is_better) {
      outcome.reconstruction = std::move(result);
      outcome.TakeSensors(sensors);
      KeepMapOf(*pipeline, {}, outcome);
    }
    if (confirms) return;
  }
  WarnForGood(
      "weak result: other starts gave other models, so this one may be wrong; "
      "give --camera, or --masks for what moves",
      outcome);
}

}  // namespace ekfsfm

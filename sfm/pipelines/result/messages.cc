#include "sfm/pipelines/result/messages.h"

#include <fmt/format.h>

namespace ekfsfm {

std::string Describe(StartObstacle obstacle) {
  switch (obstacle) {
    case StartObstacle::kTooFewFrames:
      return "there are too few frames; give at least two overlapping views, and better three";
    case StartObstacle::kNoFeatures:
      return "the images have almost no texture, as if blank, dark or blurred; check the exposure "
             "and focus, or add texture to the scene";
    case StartObstacle::kNoOverlap:
      return "neighbouring images do not overlap, as if unrelated or out of order; check the order "
             "of the names, or take smaller steps";
    case StartObstacle::kStill:
      return "the camera does not move; depth needs views from different places, so move it "
             "sideways or round the subject";
    case StartObstacle::kNoParallax:
      return "there is no parallax, as when the camera only rotates or the scene is far away; move "
             "the camera sideways instead of turning on the spot";
    case StartObstacle::kKnownPosesTooClose:
      return "the first two views share no points with parallax; start from the images alone "
             "instead";
    case StartObstacle::kAmbiguous: break;
  }
  return "the scene is so flat that two different motions explain it; add views from a wider "
         "angle, or include things at other depths";
}

std::string Describe(Unplaced reason) {
  switch (reason) {
    case Unplaced::kTooFewFeatures: return "too few features";
    case Unplaced::kWithdrawn: return "its pose was uncertain, or other views did not bear it out";
    case Unplaced::kTooFewMatches: break;
  }
  return "too few matches to the map";
}

std::string Describe(const ExcludedFeatures& excluded) {
  const Eigen::AlignedBox2d& box = excluded.pixels;
  return fmt::format(
      "{:.0f} % of the features {} and were left out, mostly from ({:.0f}, {:.0f}) to ({:.0f}, "
      "{:.0f})",
      100 * excluded.share,
      excluded.kind == FeatureKind::kStaticOverlay ? "are fixed in the frame" : "move on their own",
      box.min().x(), box.min().y(), box.max().x(), box.max().y());
}

std::string Describe(const WeakTie& tie, std::span<const std::string> names) {
  if (tie.kind == WeakTie::Kind::kScale) {
    return fmt::format(
        "weak tie: the camera turns on the spot from {} to {}, so the scale after that is only "
        "assumed; step sideways while turning",
        names[tie.frame], names[tie.other]);
  }
  return fmt::format("weak tie: only {} points hold {} to {}; add views between them",
                     tie.shared_points, names[tie.other], names[tie.frame]);
}

std::vector<std::string> Describe(const Doubts& doubts, const Reconstruction& result) {
  const Model& model = result.models[0];
  std::vector<std::string> warnings;
  if (doubts.frames_without_pose > 0) {
    warnings.push_back(
        fmt::format("{} of {} frames have no pose", doubts.frames_without_pose,
                    std::ranges::count(result.frames, 0, &ReconstructedFrame::rig_camera)));
  }
  if (doubts.is_split) {
    warnings.push_back(
        fmt::format("the sequence split into {} models that could not be tied together; the "
                    "largest has {} frames",
                    result.models.size(), model.frames));
  }
  if (doubts.stale_covariances > 0) {
    warnings.push_back(
        fmt::format("no refined covariance could be computed for {} keyframes; they keep the "
                    "filter's or an earlier one, which may be far too small",
                    doubts.stale_covariances));
  }
  if (doubts.is_small) {
    warnings.push_back(
        fmt::format("weak result: only {} points in {} frames", model.points.size(), model.frames));
  }
  if (doubts.worst_orientation_sigma_deg) {
    warnings.push_back(
        fmt::format("weak result: some orientations are uncertain by {:.1f} degrees; take smaller "
                    "steps, or add texture",
                    *doubts.worst_orientation_sigma_deg));
  }
  if (doubts.parallax_deg) {
    warnings.push_back(fmt::format(
        "weak result: most points have under {:.1f} degrees of parallax, so depths are uncertain",
        *doubts.parallax_deg));
  }
  if (doubts.median_error) {
    warnings.push_back(
        fmt::format("weak result: the median reprojection error is {:.1f} px; the lens may not fit "
                    "its model, or the images blurred or stabilised",
                    *doubts.median_error));
  }
  return warnings;
}

}  // namespace ekfsfm

#include "sfm/backend/upright/upright.h"

#include <fmt/format.h>
#include <glog/logging.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/upright/ground.h"

namespace ekfsfm {
namespace {

// Cues that are closer than this are about the same direction, whether or not they agree on it.
constexpr double kSameUpDeg = 25;

struct UpCandidate {
  Eigen::Vector3d up;
  double sigma = 0;
  std::string evidence = {};
  // The lower, the likelier.
  double cost = 0;
  std::string refusal = {};
};

bool IsAboutSameUp(const Eigen::Vector3d& one, const Eigen::Vector3d& other) {
  return AngleBetween(one, other) < Radians(kSameUpDeg);
}

// One for each direction that a plane or lines suggest.
std::vector<UpCandidate> UpCandidates(std::span<const Ground> planes,
                                      std::span<const ImageLine> lines, const Holding& holding) {
  // In degrees: how level ground is, how plumb lines are, and both where they bear each other out.
  constexpr double kGroundSigma = 2;
  constexpr double kLinesSigma = 1;
  constexpr double kBothSigma = 0.3;
  constexpr double kGainOfAgreeing = 6;
  const std::vector<Vertical> verticals = FindVerticals(lines, holding);
  std::vector<UpCandidate> candidates;
  const auto is_new = [&](const Eigen::Vector3d& up) {
    return std::ranges::none_of(
        candidates, [&](const UpCandidate& known) { return IsAboutSameUp(known.up, up); });
  };
  // A plane that lines bear out goes before a larger one that is a ramp or a roof.
  for (const Ground& plane : planes) {
    const std::optional<Vertical> vertical = VerticalNear(lines, plane.up);
    if (!vertical || !is_new(plane.up)) continue;
    const Eigen::Vector3d up = (plane.up + vertical->up).normalized();
    candidates.push_back({up, std::hypot(Radians(kBothSigma), AngleBetween(up, plane.up)),
                          "the ground, vertical lines", holding.CostOf(up) - kGainOfAgreeing});
  }
  for (const Ground& plane : planes) {
    if (!is_new(plane.up)) continue;
    UpCandidate& own = candidates.emplace_back(
        UpCandidate{plane.up, Radians(kGroundSigma), "the ground", holding.CostOf(plane.up)});
    const auto rival = std::ranges::find_if(
        verticals, [&](const Vertical& one) { return IsAboutSameUp(one.up, plane.up); });
    if (rival == verticals.end()) continue;
    const double angle = AngleBetween(rival->up, plane.up);
    if (angle < 2 * own.sigma) {
      own = {rival->up, std::hypot(Radians(kLinesSigma), angle / 2), "the ground, vertical lines",
             holding.CostOf(rival->up)};
    } else {
      own.refusal = fmt::format("the ground and the vertical lines disagree by {:.0f} degrees",
                                Degrees(angle));
    }
  }
  for (const Vertical& vertical : verticals) {
    if (is_new(vertical.up))
      candidates.push_back(
          {vertical.up, Radians(kLinesSigma), "vertical lines", holding.CostOf(vertical.up)});
  }
  std::ranges::stable_sort(candidates, {}, &UpCandidate::cost);
  return candidates;
}

UpCandidate ChooseUp(const GroundSearch& ground, const UprightClues& clues) {
  constexpr double kMaxHeldSigmaDeg = 5;
  constexpr double kLead = 2;
  constexpr double kOtherWayDeg = 45;
  const Holding holding(clues.cameras);
  const std::vector<UpCandidate> candidates =
      UpCandidates(ground.Planes(holding), clues.lines, holding);
  for (const UpCandidate& one : candidates)
    VLOG(1) << one.evidence << ": up is " << one.up.transpose() << " at a cost of " << one.cost
            << ' ' << one.refusal;
  VLOG(1) << "as held, up is " << holding.Best().transpose() << " within "
          << Degrees(holding.Sigma()) << " degrees";
  if (candidates.empty()) {
    if (holding.Sigma() < Radians(kMaxHeldSigmaDeg))
      return {holding.Best(), holding.Sigma(), "how the camera was held"};
    return {.up = holding.Best(),
            .refusal = "the scene shows neither level ground nor vertical lines"};
  }
  UpCandidate best = candidates[0];
  if (!holding.Allows(best.up)) {
    best.refusal = fmt::format("{} and how the camera was held disagree by {:.0f} degrees",
                               best.evidence, Degrees(AngleBetween(best.up, holding.Best())));
  } else if ((candidates.size() > 1 && candidates[1].cost < best.cost + kLead) ||
             holding.LeastCostBeyond(best.up, Radians(kOtherWayDeg)) <
                 holding.CostOf(best.up) - kLead) {
    best.refusal = "the camera's path does not tell a wall from the ground";
  }
  best.evidence += " and how the camera was held";
  return best;
}

}  // namespace

std::vector<int> FramesForUpright(const Reconstruction& scene, int model) {
  constexpr size_t kFrames = 20;
  std::vector<int> keyframes;
  for (int i = 0; i < std::ssize(scene.frames); ++i) {
    const ReconstructedFrame& frame = scene.frames[i];
    if (frame.model == model && frame.keyframe && frame.rig_camera == 0) keyframes.push_back(i);
  }
  std::vector<int> frames(std::min(kFrames, keyframes.size()));
  for (size_t i = 0; i < frames.size(); ++i)
    frames[i] = keyframes[i * keyframes.size() / frames.size()];
  return frames;
}

UprightFit FindUpright(const Reconstruction& scene, int model, const UprightClues& clues) {
  const Model& own = scene.models[model];
  if (clues.cameras.size() < 2 || own.points.empty()) return {"it has too few keyframes or points"};
  const GroundSearch ground(scene, model);
  const UpCandidate chosen = own.world.upright
                                 ? UpCandidate{Eigen::Vector3d::UnitZ(), own.world.up_sigma}
                                 : ChooseUp(ground, clues);
  if (!chosen.refusal.empty()) return {chosen.refusal};

  Eigen::Quaterniond turn = Eigen::Quaterniond::Identity();
  if (!own.world.upright) {
    const auto& [pose, top] = clues.cameras[0];
    const Eigen::Vector3d right = pose.rotation.conjugate() * Eigen::Vector3d(-top.y(), top.x(), 0);
    turn = RotationBetween(chosen.up, Eigen::Vector3d::UnitZ());
    turn = ExpRotation({0, 0, -std::atan2((turn * right).y(), (turn * right).x())}) * turn;
  }
  const std::optional<double> floor = ground.HeightOfFloor(chosen.up);
  Eigen::Vector3d origin(0, 0, floor ? *floor : ground.HeightOfLowest(chosen.up));
  std::vector<double> values(own.points.size());
  for (int axis = 0; axis < 2; ++axis) {
    for (size_t i = 0; i < values.size(); ++i) values[i] = (turn * own.points[i].position)[axis];
    origin[axis] = Median(values);
  }
  return {"", {1, turn, -origin}, chosen.sigma, chosen.evidence, floor.has_value()};
}

}  // namespace ekfsfm

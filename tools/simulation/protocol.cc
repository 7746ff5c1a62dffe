#include "tools/simulation/protocol.h"

#include <Eigen/Cholesky>
#include <random>

#include "io/evaluation/pose_errors.h"
#include "pose/filter/robust_filter.h"
#include "pose/rotation.h"
#include "pose/single_view/least_squares_pose.h"
#include "sfm/util/stopwatch.h"

namespace ekfsfm {
namespace {

// The first frame has no noise at all, so no covariance can be judged there.
constexpr size_t kFirstNeesFrame = 5;

SimulationScore ScoreEstimates(const Simulation& simulation,
                               std::span<const PoseEstimate> estimates, double seconds) {
  SimulationScore sum;
  double posed = 0;
  double judged = 0;
  for (size_t i = 0; i < estimates.size(); ++i) {
    const PoseEstimate& estimate = estimates[i];
    if (estimate.status == PoseStatus::kNoPose || estimate.status == PoseStatus::kCoasted)
      ++sum.lost_frames;
    if (estimate.status == PoseStatus::kNoPose) continue;
    ++posed;
    sum.rotation_deg += PaperRotationError(estimate.cam_from_world, simulation.truth[i]);
    sum.translation_percent += PaperTranslationError(estimate.cam_from_world, simulation.truth[i]);
    if (i < kFirstNeesFrame || estimate.covariance.trace() == 0) continue;
    const Vector6d error = PoseDifference(estimate.cam_from_world, simulation.truth[i]);
    sum.nees += error.dot(estimate.covariance.llt().solve(error)) / 6;
    ++judged;
  }
  return {sum.rotation_deg / posed, sum.translation_percent / posed,
          judged > 0 ? sum.nees / judged : 0, sum.lost_frames,
          1e6 * seconds / static_cast<double>(estimates.size())};
}

template <typename Solve>
SimulationScore ScoreEachFrame(const Simulation& simulation, const Solve& solve) {
  std::vector<PoseEstimate> estimates(simulation.frames.size());
  const Stopwatch watch;
  for (size_t i = 0; i < estimates.size(); ++i) {
    const std::optional<Rigid3> pose = solve(i);
    if (pose) estimates[i] = {.status = PoseStatus::kTracked, .cam_from_world = *pose};
  }
  return ScoreEstimates(simulation, estimates, watch.Seconds());
}

}  // namespace

Simulation::Simulation(const SimulationSetup& setup, std::uint32_t seed) {
  std::mt19937 random(seed);
  const auto uniform = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  std::normal_distribution<double> normal;
  const bool is_box = setup.layout == PointLayout::kBox;
  const Eigen::Vector3d middle(0, 0, is_box ? 6 : 0);
  std::vector<Eigen::Vector3d> points;
  points.reserve(setup.points);
  for (int i = 0; i < setup.points; ++i) {
    points.emplace_back(
        setup.world_scale *
        (middle + Eigen::Vector3d{uniform(-2, 2), uniform(-2, 2), is_box ? uniform(-2, 2) : 0}));
  }

  const double mean_sigma = 0.55 * setup.max_sigma;
  for (int frame = 0; frame < kSimulatedPoses; ++frame) {
    const double along =
        frame + (setup.time_jitter > 0 ? uniform(-0.5, 0.5) * setup.time_jitter : 0);
    Rigid3& pose = truth.emplace_back(setup.path(along, middle, seed));
    pose.translation *= setup.world_scale;
    const double growth = std::log10(1 + frame / 2.0) / 2;
    paper_sigmas.push_back(std::sqrt(std::max(mean_sigma * growth, 1e-6)));
    MatchedFrame& seen = clean_frames.emplace_back(MatchedFrame{along * setup.time_step, {}});
    for (int i = 0; i < setup.points; ++i) {
      const double sigma =
          growth * (setup.equal_noise ? mean_sigma : setup.max_sigma * (i % 10 + 1) / 10);
      seen.matches.push_back({points[i],
                              camera.Project(pose * points[i]) +
                                  sigma * Eigen::Vector2d{normal(random), normal(random)},
                              i});
      seen.matches.back().sigma = std::max(sigma, 1e-3);
    }
    for (Correspondence& match : frames.emplace_back(seen).matches) {
      match.sigma = 1;
      if (setup.wrong_matches > 0 && uniform(0, 1) < setup.wrong_matches)
        match.pixel = {uniform(0, 640), uniform(0, 480)};
    }
  }
}

void SimulationScore::AddScaled(const SimulationScore& other, double factor) {
  rotation_deg += factor * other.rotation_deg;
  translation_percent += factor * other.translation_percent;
  nees += factor * other.nees;
  lost_frames += factor * other.lost_frames;
  microseconds_per_frame += factor * other.microseconds_per_frame;
}

std::pair<SimulationScore, SimulationScore> ScoreFilter(const Simulation& simulation,
                                                        Preset preset) {
  Ekfpnp filter(simulation.camera, {.preset = preset, .keep_history = true});
  std::vector<PoseEstimate> estimates;
  double seconds = 0;
  for (size_t i = 0; i < simulation.frames.size(); ++i) {
    MatchedFrame frame = simulation.frames[i];
    // Only the published filter is told anything of the noise.
    for (Correspondence& match : frame.matches)
      match.sigma = preset == Preset::kPaper ? simulation.paper_sigmas[i] : 1;
    estimates.push_back(Timed(seconds, [&] { return filter.Update(frame.time, frame.matches); }));
  }
  const SimulationScore causal = ScoreEstimates(simulation, estimates, seconds);
  estimates = Timed(seconds, [&] { return filter.Smooth(); });
  return {causal, ScoreEstimates(simulation, estimates, seconds)};
}

SimulationScore ScoreSolver(const Simulation& simulation, PnpSolver solver) {
  return ScoreEachFrame(simulation, [&](size_t i) {
    return solver(simulation.frames[i].matches, simulation.camera);
  });
}

SimulationScore ScoreWithoutPrior(const Simulation& simulation) {
  RobustFilter filter(simulation.camera, {.parts = {.motion_prior = false}});
  return ScoreEachFrame(simulation, [&](size_t i) {
    const FilterStep step = filter.Try(simulation.frames[i].time, simulation.frames[i].matches);
    filter.Commit(step);
    return step.IsMeasured() ? std::optional(step.state.cam_from_world) : std::nullopt;
  });
}

SimulationScore ScoreLeastSquares(const Simulation& simulation, MatchWeights weights) {
  std::vector<MatchedFrame> frames = simulation.clean_frames;
  for (MatchedFrame& frame : frames) {
    for (Correspondence& match : frame.matches)
      match.sigma = weights == MatchWeights::kTrue ? match.sigma : 1;
  }
  return ScoreEachFrame(simulation, [&](size_t i) {
    return RefinePose(frames[i].matches, simulation.camera, simulation.truth[i]);
  });
}

}  // namespace ekfsfm

#include "tools/simulation/protocol.h"

#include <Eigen/Cholesky>
#include <random>

#include "io/evaluation/pose_errors.h"
#include "pose/rotation.h"
#include "pose/single_view/least_squares_pose.h"
#include "sfm/stopwatch.h"

namespace ekfsfm {
namespace {

constexpr double kPi = std::numbers::pi;

// `i` runs from 1 to 200.
Rigid3 PoseOnPath(CameraPath path, double i, const Eigen::Vector3d& middle) {
  const double g = i / Simulation::kPoses - 0.5;
  if (path == CameraPath::kPaper) {
    const double a = 6 * kPi * (i - 1) / (Simulation::kPoses - 1);
    const double r = 10 * (1 - std::abs(1.3 * g));
    const Eigen::Quaterniond world_from_cam = ExpRotation({0, 0, -a}) *
                                              ExpRotation({kPi / 2 + g * kPi / 2, 0, 0}) *
                                              ExpRotation({0, 0, -a});
    return Rigid3::FromCentre(world_from_cam.conjugate(),
                              {r * std::sin(a), r * std::cos(a), 15 * g + 6});
  }
  const Eigen::Vector3d offset =
      path == CameraPath::kWeave ? Eigen::Vector3d(5 * std::sin(11 * g), 4 * std::sin(17 * g + 1),
                                                   -9 + 2 * std::sin(7 * g))
                                 : Eigen::Vector3d(20 * g, 3, -8);
  const Eigen::Quaterniond facing = RotationBetween(-offset, Eigen::Vector3d::UnitZ());
  return Rigid3::FromCentre(ExpRotation({0, 0, 0.5 * std::sin(5 * g)}) * facing, middle + offset);
}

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
  for (int frame = 0; frame < kPoses; ++frame) {
    const double along =
        frame + (setup.time_jitter > 0 ? uniform(-0.5, 0.5) * setup.time_jitter : 0);
    Rigid3& pose = truth.emplace_back(PoseOnPath(setup.path, along + 1, middle));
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
    }
    for (Correspondence& match : frames.emplace_back(seen).matches) {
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

SimulationScore ScoreLeastSquares(const Simulation& simulation) {
  return ScoreEachFrame(simulation, [&](size_t i) {
    return RefinePose(simulation.clean_frames[i].matches, simulation.camera, simulation.truth[i]);
  });
}

}  // namespace ekfsfm

#pragma once

#include <vector>

#include "ekfsfm/pose/ekfpnp.h"
#include "io/geometry/matches.h"
#include "pose/single_view/pnp_solver.h"
#include "tools/simulation/paths.h"

namespace ekfsfm {

enum class PointLayout { kBox, kPlane };

// The paper's simulation, and the ways in which we vary it.
struct SimulationSetup {
  PointLayout layout = PointLayout::kBox;
  CameraPath path = SpiralPath();
  int points = 100;
  // Tenths of the points have 0.1, 0.2, ... 1 times this sigma, which then grows with time.
  double max_sigma = 10;
  // All have the mean of those instead.
  bool equal_noise = false;
  // The share of each frame's pixels that are replaced by random ones.
  double wrong_matches = 0;
  double world_scale = 1;
  double time_step = 1;
  // Every step is scaled at random by up to this fraction, either way.
  double time_jitter = 0;
};

struct Simulation {
  Simulation(const SimulationSetup& setup, std::uint32_t seed);

  Camera camera{.fx = 800, .fy = 800, .cx = 320, .cy = 240};
  std::vector<Rigid3> truth;
  std::vector<MatchedFrame> frames;
  // The same without the wrong matches, and with their true sigmas.
  std::vector<MatchedFrame> clean_frames;
  // The square root of the mean sigma in each frame: the paper gives its filter that mean as a
  // variance.
  std::vector<double> paper_sigmas;
};

// Means over the frames with a pose, in the paper's measures.
struct SimulationScore {
  double rotation_deg = 0;
  double translation_percent = 0;
  // The normalised estimation error squared, per degree of freedom. 1 for an honest covariance.
  double nees = 0;
  double lost_frames = 0;
  double microseconds_per_frame = 0;

  void AddScaled(const SimulationScore& other, double factor);
};

// The filter's own poses, then those of the backward pass.
std::pair<SimulationScore, SimulationScore> ScoreFilter(const Simulation& simulation,
                                                        Preset preset);

SimulationScore ScoreSolver(const Simulation& simulation, PnpSolver solver);

// The default filter without its motion prior.
SimulationScore ScoreWithoutPrior(const Simulation& simulation);

enum class MatchWeights { kEqual, kTrue };

// Each frame alone, on the clean matches and from the true pose.
SimulationScore ScoreLeastSquares(const Simulation& simulation, MatchWeights weights);

}  // namespace ekfsfm

#pragma once

#include "io/results/output_folder.h"
#include "tools/simulation/protocol.h"

namespace ekfsfm {

struct Repeats {
  int count = 100;
  std::uint32_t first_seed = 0;
};

// Every method against the number of points: points.csv, points.svg and time.svg.
void RunPointsExperiment(const Repeats& repeats, OutputFolder& out);

// Every method against the noise: noise.csv and noise.svg.
void RunNoiseExperiment(const Repeats& repeats, OutputFolder& out);

// The filters over least squares in each of FilterCases(): cases.csv, which is also returned.
std::string RunCasesExperiment(const Repeats& repeats, OutputFolder& out);

// The same for each of PathCases(): paths.csv. `recorded` may be empty.
std::string RunPathsExperiment(const Path& recorded, const Repeats& repeats, OutputFolder& out);

// EKFPnP and MLPnP in the paper's pipeline on TempleRing's views 13 to 31: temple.csv and
// temple.svg.
void RunTempleExperiment(const Path& folder, const Repeats& repeats, OutputFolder& out);

struct FilterCase {
  std::string name;
  SimulationSetup setup;
};

std::vector<FilterCase> FilterCases(PointLayout layout);

// Paths at several speeds, with equal noise at two levels, so that only the motion prior can gain.
std::vector<FilterCase> PathCases(PointLayout layout, const RecordedPath* recorded = nullptr);

// Means over the repeats.
struct CaseScores {
  SimulationScore filter;
  SimulationScore smoothed;
  SimulationScore published;
  SimulationScore least_squares;
  SimulationScore weighted;
  SimulationScore without_prior;
};

CaseScores ScoreCase(const SimulationSetup& setup, const Repeats& repeats);

}  // namespace ekfsfm

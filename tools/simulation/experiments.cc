#include "tools/simulation/experiments.h"

#include <fmt/format.h>

#include "sfm/baselines/baselines.h"
#include "sfm/util/parallel.h"
#include "tools/cli/console.h"
#include "tools/simulation/svg_plot.h"

namespace ekfsfm {
namespace {

constexpr std::array<std::pair<PointLayout, std::string_view>, 2> kLayouts = {
    {{PointLayout::kBox, "box"}, {PointLayout::kPlane, "plane"}}};

std::vector<std::string> MethodNames() {
  std::vector<std::string> names = {"EKFPnP",
                                    "EKFPnP smoothed",
                                    "EKFPnP as published",
                                    "Least squares from the truth",
                                    "Weighted least squares",
                                    "EKFPnP without its prior"};
  for (const Baseline& baseline : Baselines()) names.emplace_back(baseline.name);
  return names;
}

// In the order of MethodNames().
std::vector<SimulationScore> ScoreMethods(const SimulationSetup& setup, const Repeats& repeats,
                                          std::span<const Baseline> baselines) {
  std::vector<std::vector<SimulationScore>> runs(repeats.count);
  ForEachIndex(
      runs.size(),
      [&](size_t run) {
        const Simulation simulation(setup, repeats.first_seed + static_cast<std::uint32_t>(run));
        const auto [causal, smoothed] = ScoreFilter(simulation, Preset::kDefault);
        runs[run] = {causal,
                     smoothed,
                     ScoreFilter(simulation, Preset::kPaper).first,
                     ScoreLeastSquares(simulation, MatchWeights::kEqual),
                     ScoreLeastSquares(simulation, MatchWeights::kTrue),
                     ScoreWithoutPrior(simulation)};
        for (const Baseline& baseline : baselines)
          runs[run].push_back(ScoreSolver(simulation, baseline.solve));
      },
      1);
  std::vector<SimulationScore> means(runs[0].size());
  for (const std::vector<SimulationScore>& run : runs) {
    for (size_t method = 0; method < run.size(); ++method)
      means[method].AddScaled(run[method], 1.0 / repeats.count);
  }
  return means;
}

// Writes the table and the plot of errors, and returns the panels of time.
std::vector<PlotPanel> PlotSweep(const std::string& name, const std::string& x_label,
                                 const std::vector<double>& values,
                                 void (*apply)(double, SimulationSetup&), const Repeats& repeats,
                                 OutputFolder& out) {
  const std::vector<std::string> methods = MethodNames();
  ProgressBar progress("Varying the " + name, static_cast<int>(kLayouts.size() * values.size()));
  std::string csv = fmt::format(
      "layout,{},method,rotation_deg,translation_percent,lost_frames,microseconds_per_frame\n",
      name);
  std::vector<PlotPanel> errors;
  std::vector<PlotPanel> times;
  for (const auto& [layout, layout_name] : kLayouts) {
    const auto panel = [&, where = layout_name](std::string_view what) {
      return PlotPanel{fmt::format("Points in a {}: {}", where, what), x_label, values,
                       std::vector<std::vector<double>>(methods.size())};
    };
    PlotPanel rotation = panel("rotation error, degrees");
    PlotPanel translation = panel("translation error, %");
    PlotPanel time = panel("microseconds per frame");
    for (const double value : values) {
      SimulationSetup setup{.layout = layout};
      apply(value, setup);
      const std::vector<SimulationScore> scores = ScoreMethods(setup, repeats, Baselines());
      for (size_t i = 0; i < methods.size(); ++i) {
        const SimulationScore& score = scores[i];
        csv += fmt::format("{},{},{},{:.4g},{:.4g},{:.3g},{:.1f}\n", layout_name, value, methods[i],
                           score.rotation_deg, score.translation_percent, score.lost_frames,
                           score.microseconds_per_frame);
        rotation.y[i].push_back(score.rotation_deg);
        translation.y[i].push_back(score.translation_percent);
        time.y[i].push_back(score.microseconds_per_frame);
      }
      progress.Advance();
    }
    errors.insert(errors.end(), {rotation, translation});
    times.push_back(time);
  }
  out.Write(name + ".csv", csv);
  out.Write(name + ".svg", FormatSvgPlot(methods, errors));
  return times;
}

std::string WriteCases(const std::string& name,
                       const std::function<std::vector<FilterCase>(PointLayout)>& cases_in,
                       const Repeats& repeats, OutputFolder& out) {
  std::string csv =
      "layout,case,rotation,translation,smoothed_rotation,smoothed_translation,published_rotation,"
      "published_translation,nees,lost_frames,weighted_rotation,weighted_translation,no_prior_"
      "rotation,no_prior_translation\n";
  ProgressBar progress("Comparing " + name,
                       static_cast<int>(kLayouts.size() * cases_in({}).size()));
  for (const auto& [layout, layout_name] : kLayouts) {
    for (const FilterCase& test : cases_in(layout)) {
      const CaseScores scores = ScoreCase(test.setup, repeats);
      const auto ratios = [&](const SimulationScore& score) {
        return fmt::format("{:.4g},{:.4g}", score.rotation_deg / scores.least_squares.rotation_deg,
                           score.translation_percent / scores.least_squares.translation_percent);
      };
      csv += fmt::format("{},{},{},{},{},{:.2f},{:.3g},{},{}\n", layout_name, test.name,
                         ratios(scores.filter), ratios(scores.smoothed), ratios(scores.published),
                         scores.filter.nees, scores.filter.lost_frames, ratios(scores.weighted),
                         ratios(scores.without_prior));
      progress.Advance();
    }
  }
  out.Write(name + ".csv", csv);
  return csv;
}

}  // namespace

void RunPointsExperiment(const Repeats& repeats, OutputFolder& out) {
  const auto set_points = [](double value, SimulationSetup& setup) {
    setup.points = static_cast<int>(value);
  };
  out.Write("time.svg",
            FormatSvgPlot(MethodNames(), PlotSweep("points", "points", {20, 40, 60, 100, 150, 200},
                                                   set_points, repeats, out)));
}

void RunNoiseExperiment(const Repeats& repeats, OutputFolder& out) {
  const auto set_noise = [](double value, SimulationSetup& setup) { setup.max_sigma = value; };
  PlotSweep("noise", "largest sigma, pixels", {1, 3, 6, 9, 12, 15}, set_noise, repeats, out);
}

std::vector<FilterCase> FilterCases(PointLayout layout) {
  return {{"mixed noise", {.layout = layout}},
          {"equal noise", {.layout = layout, .equal_noise = true}},
          {"30 % wrong matches", {.layout = layout, .wrong_matches = 0.3}},
          {"world x 0.001", {.layout = layout, .world_scale = 1e-3}},
          {"world x 1000", {.layout = layout, .world_scale = 1e3}},
          {"time in seconds", {.layout = layout, .time_step = 1.0 / 30}},
          {"uneven time steps", {.layout = layout, .time_jitter = 0.8}},
          {"weaving path", {.layout = layout, .path = WeavingPath()}},
          {"straight fly-by", {.layout = layout, .path = FlyByPath()}}};
}

CaseScores ScoreCase(const SimulationSetup& setup, const Repeats& repeats) {
  const std::vector<SimulationScore> scores = ScoreMethods(setup, repeats, {});
  return {scores[0], scores[1], scores[2], scores[3], scores[4], scores[5]};
}

std::vector<FilterCase> PathCases(PointLayout layout, const RecordedPath* recorded) {
  std::vector<std::pair<std::string, CameraPath>> paths = {{"spiral", SpiralPath()},
                                                           {"fly-by", FlyByPath()}};
  for (const int speed : {1, 2, 4}) {
    paths.emplace_back(fmt::format("weaving x {}", speed), WeavingPath(speed));
    paths.emplace_back(fmt::format("orbit x {}", speed), OrbitPath(speed));
    paths.emplace_back(fmt::format("hand-held x {}", speed), HandHeldPath(speed));
    if (const CameraPath path = recorded == nullptr ? CameraPath() : recorded->At(speed))
      paths.emplace_back(fmt::format("recorded x {}", speed), path);
  }
  std::vector<FilterCase> cases;
  for (const auto& [name, path] : paths) {
    for (const double max_sigma : {1, 10}) {
      cases.push_back(
          {fmt::format("{} at {:.2g} px", name, 0.55 * max_sigma),
           {.layout = layout, .path = path, .max_sigma = max_sigma, .equal_noise = true}});
    }
  }
  return cases;
}

std::string RunCasesExperiment(const Repeats& repeats, OutputFolder& out) {
  return WriteCases("cases", FilterCases, repeats, out);
}

std::string RunPathsExperiment(const Path& recorded, const Repeats& repeats, OutputFolder& out) {
  const std::optional<RecordedPath> path =
      recorded.empty() ? std::nullopt : std::optional(RecordedPath(recorded));
  const auto cases = [&](PointLayout layout) { return PathCases(layout, path ? &*path : nullptr); };
  return WriteCases("paths", cases, repeats, out);
}

}  // namespace ekfsfm

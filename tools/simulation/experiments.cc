#include "tools/simulation/experiments.h"

#include <fmt/format.h>

#include "sfm/parallel.h"
#include "sfm/rivals/rivals.h"
#include "tools/cli/console.h"
#include "tools/simulation/svg_plot.h"

namespace ekfsfm {
namespace {

constexpr std::array<std::pair<PointLayout, std::string_view>, 2> kLayouts = {
    {{PointLayout::kBox, "box"}, {PointLayout::kPlane, "plane"}}};

std::vector<std::string> MethodNames() {
  std::vector<std::string> names = {"EKFPnP", "EKFPnP smoothed", "EKFPnP as published",
                                    "Least squares from the truth"};
  for (const Rival& rival : Rivals()) names.emplace_back(rival.name);
  return names;
}

// In the order of MethodNames().
std::vector<SimulationScore> ScoreMethods(const SimulationSetup& setup, const Repeats& repeats,
                                          std::span<const Rival> rivals) {
  std::vector<std::vector<SimulationScore>> runs(repeats.count);
  ForEachIndex(
      runs.size(),
      [&](size_t run) {
        const Simulation simulation(setup, repeats.first_seed + static_cast<std::uint32_t>(run));
        const auto [causal, smoothed] = ScoreFilter(simulation, Preset::kDefault);
        runs[run] = {causal, smoothed, ScoreFilter(simulation, Preset::kPaper).first,
                     ScoreLeastSquares(simulation)};
        for (const Rival& rival : rivals) runs[run].push_back(ScoreSolver(simulation, rival.solve));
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
      const std::vector<SimulationScore> scores = ScoreMethods(setup, repeats, Rivals());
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
          {"weaving path", {.layout = layout, .path = CameraPath::kWeave}},
          {"straight fly-by", {.layout = layout, .path = CameraPath::kFlyBy}}};
}

CaseScores ScoreCase(const SimulationSetup& setup, const Repeats& repeats) {
  const std::vector<SimulationScore> scores = ScoreMethods(setup, repeats, {});
  return {scores[0], scores[1], scores[2], scores[3]};
}

std::string RunCasesExperiment(const Repeats& repeats, OutputFolder& out) {
  std::string csv =
      "layout,case,rotation,translation,smoothed_rotation,smoothed_translation,published_rotation,"
      "published_translation,nees,lost_frames\n";
  ProgressBar progress("Comparing cases",
                       static_cast<int>(kLayouts.size() * FilterCases({}).size()));
  for (const auto& [layout, layout_name] : kLayouts) {
    for (const FilterCase& test : FilterCases(layout)) {
      const CaseScores scores = ScoreCase(test.setup, repeats);
      csv += fmt::format("{},{}", layout_name, test.name);
      for (const SimulationScore& score : {scores.filter, scores.smoothed, scores.published}) {
        csv += fmt::format(",{:.3g},{:.3g}", score.rotation_deg / scores.least_squares.rotation_deg,
                           score.translation_percent / scores.least_squares.translation_percent);
      }
      csv += fmt::format(",{:.2f},{:.3g}\n", scores.filter.nees, scores.filter.lost_frames);
      progress.Advance();
    }
  }
  out.Write("cases.csv", csv);
  return csv;
}

}  // namespace ekfsfm

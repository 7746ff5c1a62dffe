#include <benchmark/benchmark.h>

#include <opencv2/calib3d.hpp>

#include "tools/benchmarks/allocations.h"
#include "tools/simulation/protocol.h"

namespace ekfsfm {
namespace {

// Noise of up to 2 px, which suits the RANSAC peers' usual threshold.
Simulation SimulationFor(const benchmark::State& state) {
  return {{.points = static_cast<int>(state.range(0)),
           .max_sigma = 2,
           .equal_noise = true,
           .wrong_matches = static_cast<double>(state.range(1)) / 100},
          1};
}

void FilterUpdate(benchmark::State& state) {
  constexpr size_t kWarmUp = 20;
  const Simulation simulation = SimulationFor(state);
  size_t allocations = 0;
  while (state.KeepRunningBatch(kSimulatedPoses - kWarmUp)) {
    state.PauseTiming();
    Ekfpnp filter(simulation.camera);
    for (size_t i = 0; i < kWarmUp; ++i)
      filter.Update(simulation.frames[i].time, simulation.frames[i].matches);
    state.ResumeTiming();
    const size_t before = AllocationCount();
    for (size_t i = kWarmUp; i < simulation.frames.size(); ++i)
      benchmark::DoNotOptimize(
          filter.Update(simulation.frames[i].time, simulation.frames[i].matches));
    allocations += AllocationCount() - before;
  }
  state.counters["allocations"] = static_cast<double>(allocations);
}
BENCHMARK(FilterUpdate)
    ->Args({10, 0})
    ->Args({100, 0})
    ->Args({1000, 0})
    ->Args({10000, 0})
    ->Args({200, 30});

void OpenCvPnpRansac(benchmark::State& state) {
  const Simulation simulation = SimulationFor(state);
  const Camera& camera = simulation.camera;
  const cv::Matx33d intrinsics(camera.fx, 0, camera.cx, 0, camera.fy, camera.cy, 0, 0, 1);
  std::vector<std::pair<std::vector<cv::Point3d>, std::vector<cv::Point2d>>> frames;
  for (const MatchedFrame& frame : simulation.frames) {
    auto& [points, pixels] = frames.emplace_back();
    for (const Correspondence& match : frame.matches) {
      points.emplace_back(match.point.x(), match.point.y(), match.point.z());
      pixels.emplace_back(match.pixel.x(), match.pixel.y());
    }
  }
  while (state.KeepRunningBatch(kSimulatedPoses)) {
    for (const auto& [points, pixels] : frames) {
      cv::Vec3d turn;
      cv::Vec3d shift;
      cv::solvePnPRansac(points, pixels, intrinsics, cv::noArray(), turn, shift);
    }
  }
}
BENCHMARK(OpenCvPnpRansac)->Args({200, 30});

}  // namespace
}  // namespace ekfsfm

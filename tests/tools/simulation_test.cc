#include <gtest/gtest.h>

#include "tools/simulation/experiments.h"

namespace ekfsfm {
namespace {

double WorseRatio(const SimulationScore& score, const SimulationScore& bound) {
  return std::max(score.rotation_deg / bound.rotation_deg,
                  score.translation_percent / bound.translation_percent);
}

class SimulatedLayout : public testing::TestWithParam<PointLayout> {};

TEST_P(SimulatedLayout, ThePublishedFilterBeatsLeastSquares) {
  const CaseScores scores = ScoreCase({.layout = GetParam()}, {.count = 30});
  EXPECT_LT(WorseRatio(scores.published, scores.least_squares), 1);
}

TEST_P(SimulatedLayout, TheDefaultFilterMeetsItsBarsWithAnHonestCovariance) {
  for (const auto& [name, setup] : FilterCases(GetParam())) {
    SCOPED_TRACE(name);
    const CaseScores scores = ScoreCase(setup, {.count = 20});
    if (setup.equal_noise) {
      EXPECT_LE(WorseRatio(scores.filter, scores.least_squares), 1);
    } else if (setup.wrong_matches > 0) {
      EXPECT_LE(WorseRatio(scores.filter, scores.least_squares), 1.5);
    } else {
      EXPECT_LE(WorseRatio(scores.filter, scores.least_squares), 0.55);
      EXPECT_LE(WorseRatio(scores.smoothed, scores.least_squares), 0.45);
    }
    EXPECT_EQ(scores.filter.lost_frames, 0);
    EXPECT_GE(scores.filter.nees, 0.7);
    EXPECT_LE(scores.filter.nees, 1.4);
  }
}

TEST_P(SimulatedLayout, OnNoPathIsTheFilterWorseThanLeastSquares) {
  for (const auto& [name, setup] : PathCases(GetParam())) {
    SCOPED_TRACE(name);
    const CaseScores scores = ScoreCase(setup, {.count = 6, .first_seed = 1000});
    EXPECT_LE(WorseRatio(scores.filter, scores.least_squares), 1.02);
    EXPECT_EQ(scores.filter.lost_frames, 0);
    EXPECT_NEAR(scores.filter.nees, 1.1, 0.3);
  }
}

TEST_P(SimulatedLayout, LearnedNoiseNearsTheTrueWeightsAndThePriorAddsToIt) {
  const CaseScores scores = ScoreCase({.layout = GetParam(), .path = FlyByPath()}, {.count = 10});
  EXPECT_LT(WorseRatio(scores.weighted, scores.least_squares), 0.5);
  EXPECT_NEAR(WorseRatio(scores.without_prior, scores.weighted), 1.05, 0.07);
  EXPECT_LT(WorseRatio(scores.filter, scores.weighted), 0.8);
}

INSTANTIATE_TEST_SUITE_P(, SimulatedLayout, testing::Values(PointLayout::kBox, PointLayout::kPlane),
                         [](const auto& layout) { return layout.index == 0 ? "Box" : "Plane"; });

}  // namespace
}  // namespace ekfsfm

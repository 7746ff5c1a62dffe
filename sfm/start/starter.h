#pragma once

#include "sfm/map/map.h"
#include "sfm/start/two_view.h"

namespace ekfsfm {

struct StartOptions {
  // The camera's focal length is only a guess.
  bool guessed_camera = false;
  std::uint32_t seed = 0;
};

struct Start {
  ViewId first = kNone;
  ViewId second = kNone;
  Rigid3 second_from_first;
  std::vector<Match> matches;
};

// Collects frames that no map holds, until two of them have real parallax.
//
//   if (const std::optional<Start> start = starter.Offer(map, view)) BeginSegment(*start);
class Starter {
 public:
  explicit Starter(const StartOptions& options) : options_(options) {}

  // May cut the view's features down, if it shows nothing new.
  std::optional<Start> Offer(Map& map, ViewId view);

  // For the end of the input: settles for less parallax, and for no third view.
  std::optional<Start> LastChance(const Map& map);

  // Forgets the frames so far.
  void Clear();

  // The most promising of the reasons met.
  [[nodiscard]] StartObstacle Obstacle() const { return obstacle_; }

 private:
  // Moves the reference forward until it overlaps the newest frame well.
  std::vector<Match> MatchNewest(const Map& map);
  [[nodiscard]] Witness FindWitness(const Map& map, size_t first, size_t second,
                                    std::span<const Match> matches) const;
  std::optional<Start> Attempt(const Map& map, size_t first, size_t second,
                               std::vector<Match> matches, double min_parallax_deg);
  void Note(StartObstacle obstacle) { obstacle_ = std::max(obstacle_, obstacle); }

  StartOptions options_;
  std::vector<ViewId> frames_;
  // Indices into `frames_`.
  size_t reference_ = 0;
  std::pair<size_t, size_t> widest_pair_;
  // Residuals of the rotation-only fit, in sigmas.
  double widest_residual_ = 0;
  double next_attempt_residual_ = 0;
  double last_motion_ = 0;
  StartObstacle obstacle_ = StartObstacle::kTooFewFrames;
};

}  // namespace ekfsfm

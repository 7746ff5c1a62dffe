#pragma once

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/frontend/obstacle.h"
#include "sfm/graph/relative_pose.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/scene/map.h"
#include "sfm/scene/mapping_statistics.h"
#include "sfm/two_view/dynamic_features.h"

namespace ekfsfm {

struct StartOptions {
  // How many of a frame's features are matched, strongest first.
  size_t matched_features = 2500;
  // So many tell whether a start is worth trying, if they have twice the comfortable matches.
  size_t glanced_features = 1000;
  MatchOptions matching = {.max_ratio = 0.8};
  // Frames with fewer matches do not overlap.
  size_t min_matches = 40;
  // With fewer, the pair's first frame is moved closer to its second.
  size_t comfortable_matches = 120;
  // The geometry is solved from this many.
  size_t sampled_matches = 400;
  // Sigmas of image motion that no rotation explains. Less than this could be noise.
  double min_rotation_residual = 1.5;
  // A still camera would fill the memory with copies of one view, so each keeps only this many.
  size_t features_of_a_repeat = 500;

  TwoViewOptions two_view = {};
  // This many of the sampled matches must fit the pose, and this share.
  size_t min_inliers = 30;
  double min_inlier_share = 1.0 / 3;
  // The narrower the lens, the wider the baseline that tells rotation from depth. The parallax
  // needed is the first number over the field of view, within the other two. All in degrees.
  double parallax_times_field = 110;
  double min_parallax_deg = 1.5;
  double max_parallax_deg = 6;
  // What will do at the end of the input.
  double last_chance_parallax_deg = 1.2;
};

struct Start {
  ViewId first = kNone;
  ViewId second = kNone;
  Rigid3 second_from_first;
  std::vector<Match> matches;
  // The first camera is the world, unless its pose was given.
  Rigid3 first_from_world = {};
};

// Decides which two frames begin a submap. It collects those that no map holds, until two of them
// have real parallax.
//
//   if (const std::optional<Start> start = starter.Offer(view)) BeginSubmap(map, *start, {});
class Starter {
 public:
  // With `may_change_lens`, a camera that is unknown may turn out to be a fisheye or a sphere.
  Starter(Map& map, const StartOptions& options, const DynamicFeatureOptions& dynamic_features,
          bool may_change_lens, std::uint32_t seed, MappingStatistics& statistics)
      : map_(map),
        options_(options),
        dynamic_features_(dynamic_features),
        may_change_lens_(may_change_lens),
        seed_(seed),
        statistics_(statistics) {}

  // May cut the view's features down, if it shows nothing new.
  std::optional<Start> Offer(ViewId view);

  // For the end of the input: settles for less parallax, and for no third view.
  std::optional<Start> LastChance();

  // The earlier frame of the pair that it would try next, or kNone.
  [[nodiscard]] ViewId Reference() const {
    return search_.frames.empty() ? kNone : search_.frames[search_.reference];
  }

  // Forgets the frames so far.
  void Clear() { search_ = {}; }

  // The most promising of the reasons met.
  [[nodiscard]] StartObstacle Obstacle() const { return obstacle_; }

 private:
  struct Search {
    std::vector<ViewId> frames;
    // Indices into `frames`.
    size_t reference = 0;
    std::pair<size_t, size_t> widest_pair;
    // Residuals of the rotation-only fit, in sigmas.
    double widest_residual = 0;
    double next_attempt_residual = 0;
    double last_motion = 0;
  };

  // These take indices into the search's frames.
  [[nodiscard]] const Image& ImageAt(size_t index) const {
    return map_.ImageOf(search_.frames[index]);
  }
  [[nodiscard]] std::span<const Descriptor> StrongDescriptors(size_t index) const;
  // Without those on a static overlay, if enough others move.
  [[nodiscard]] std::vector<Match> MatchPair(size_t first, size_t second) const;
  [[nodiscard]] Witness FindWitness(size_t first, size_t second,
                                    std::span<const Match> matches) const;
  // Nothing unless a fair share of the matches fit one motion.
  [[nodiscard]] std::optional<TwoViewPose> Solve(size_t first, size_t second,
                                                 std::span<const Match> matches) const;
  // Removes the matches that go with another motion than the scene's, and leaves their keypoints
  // out.
  // Returns what they are on, or kScene if there are none.
  FeatureKind KeepScene(size_t first, size_t second, std::vector<Match>& matches);
  // Until a submap has estimated it, an unknown camera may be given another lens here.
  void ProbeLens(size_t first, size_t second, std::span<const Match> matches);
  std::optional<Start> Attempt(size_t first, size_t second, std::vector<Match> matches,
                               double min_parallax_deg);

  [[nodiscard]] Start FromKnownPoses() const;
  // Matches of the reference to the newest frame from a few features, or none if those will not do.
  [[nodiscard]] std::vector<Match> GlanceAtNewest() const;
  // Moves the reference forward until it overlaps the newest frame well.
  std::vector<Match> MatchNewest();
  // For a newest frame that a rotation explains.
  void SetAside(const RotationFit& fit);
  [[nodiscard]] double ParallaxNeeded() const;
  void Note(StartObstacle obstacle) { obstacle_ = std::max(obstacle_, obstacle); }

  Map& map_;
  StartOptions options_;
  DynamicFeatureOptions dynamic_features_;
  bool may_change_lens_;
  std::uint32_t seed_;
  MappingStatistics& statistics_;
  Search search_;
  StartObstacle obstacle_ = StartObstacle::kTooFewFrames;
};

// Makes the pair the first keyframes of a new submap, and triangulates its matches.
void BeginSubmap(Map& map, const Start& start, const TriangulationOptions& options);

// Gives a keyframe that has begun a submap what the filter would have.
void NoteStart(Map& map, ViewId keyframe);

}  // namespace ekfsfm

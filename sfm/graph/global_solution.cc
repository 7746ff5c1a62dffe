#include "sfm/graph/global_solution.h"

#include <glog/logging.h>

#include <queue>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/graph/global_positioning.h"
#include "sfm/graph/rotation_averaging.h"
#include "sfm/matching/coherent_matches.h"
#include "sfm/matching/epipolar_matcher.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// With less, a track has no depth to speak of.
constexpr double kDepthParallax = Radians(2);

// One pass over the trusted edges.
class TrustedSolution {
 public:
  TrustedSolution(const Map& map, std::span<const GraphEdge> edges)
      : edges_(edges), tracks_(map, edges), rotations_(AverageRotations(map.ViewCount(), edges)) {
    for (const Track& track : tracks_.All()) {
      RayTrack& rays = rays_.emplace_back();
      for (const auto& [view, keypoint] : track)
        rays.push_back(
            {view, rotations_[view].conjugate() * map.ImageOf(view).RayOf(keypoint).normalized()});
      parallax_.push_back(rays.empty() ? 0 : ParallaxOf(rays));
    }
    Sample();
    std::vector<RayTrack> sample;
    for (size_t i = 0; i < rays_.size(); ++i) {
      if (is_sampled_[i]) sample.push_back(rays_[i]);
    }
    centres_ = PositionGlobally(map.ViewCount(), sample);
    neighbours_.resize(map.ViewCount());
    for (const GraphEdge& edge : edges) {
      if (!edge.IsTrusted()) continue;
      neighbours_[edge.pair->first].push_back(edge.pair->second);
      neighbours_[edge.pair->second].push_back(edge.pair->first);
    }
  }

  // Repeated structure matches well, but is as far from itself as the camera has come.
  [[nodiscard]] bool DriftExplains(const GraphEdge& loop) const {
    constexpr double kMaxTurn = Radians(15);
    constexpr double kShareOfPath = 0.2;
    const ViewPair& pair = *loop.pair;
    if (loop.Pose().rotation.angularDistance(rotations_[pair.second] *
                                             rotations_[pair.first].conjugate()) > kMaxTurn)
      return false;
    std::vector<double> gaps;
    for (const Match& match : pair.Inliers()) {
      const int one = tracks_.TrackOf(pair.first, match.first);
      const int other = tracks_.TrackOf(pair.second, match.second);
      if (one == kNone || other == kNone ||
          std::min(parallax_[one], parallax_[other]) < kDepthParallax)
        continue;
      gaps.push_back((Intersect(rays_[one], centres_) - Intersect(rays_[other], centres_)).norm());
    }
    // With no gap to measure it has only far points, and says nothing of a position.
    return Median(gaps) < kShareOfPath * PathLength(pair.first, pair.second);
  }

  void WriteTo(GlobalSolution& solution) const {
    for (size_t view = 0; view < centres_.size(); ++view)
      solution.cam_from_world.push_back(Rigid3::FromCentre(rotations_[view], centres_[view]));
    for (size_t i = 0; i < rays_.size(); ++i) {
      if (!rays_[i].empty())
        (is_sampled_[i] ? solution.sample : solution.rest).push_back(tracks_.All()[i]);
    }
  }

 private:
  // Each edge gets its longest tracks with parallax, which are those that carry the scale.
  void Sample() {
    constexpr size_t kPerTreeEdge = 100;
    constexpr size_t kPerOtherEdge = 10;
    constexpr size_t kLongTrack = 6;
    is_sampled_.assign(rays_.size(), false);
    for (const GraphEdge& edge : edges_) {
      if (!edge.IsTrusted()) continue;
      std::vector<std::pair<double, int>> open;
      size_t wanted = edge.role == GraphEdge::Role::kTree ? kPerTreeEdge : kPerOtherEdge;
      std::vector<Match> matches = edge.guided;
      std::ranges::copy(edge.pair->Inliers(), std::back_inserter(matches));
      for (const Match& match : matches) {
        const int track = tracks_.TrackOf(edge.pair->first, match.first);
        if (track != tracks_.TrackOf(edge.pair->second, match.second)) continue;
        const double worth = static_cast<double>(std::min(rays_[track].size(), kLongTrack)) *
                             std::min(parallax_[track], 2 * kDepthParallax);
        if (!is_sampled_[track]) open.emplace_back(-worth, track);
        if (is_sampled_[track] && wanted > 0) --wanted;
      }
      std::ranges::sort(open);
      for (const auto& [rank, track] : Strongest(open, wanted)) is_sampled_[track] = true;
    }
  }

  // The shortest along trusted edges, by Dijkstra's algorithm.
  [[nodiscard]] double PathLength(ViewId from, ViewId to) const {
    std::vector<bool> is_reached(centres_.size(), false);
    using Stop = std::pair<double, ViewId>;
    std::priority_queue<Stop, std::vector<Stop>, std::greater<>> open;
    for (open.emplace(0, from); open.top().second != to;) {
      const auto [length, view] = open.top();
      open.pop();
      if (is_reached[view]) continue;
      is_reached[view] = true;
      for (const ViewId next : neighbours_[view]) {
        if (!is_reached[next])
          open.emplace(length + (centres_[next] - centres_[view]).norm(), next);
      }
    }
    return open.top().first;
  }

  std::span<const GraphEdge> edges_;
  MatchTracks tracks_;
  std::vector<Eigen::Quaterniond> rotations_;
  // These three are by track.
  std::vector<RayTrack> rays_;
  std::vector<double> parallax_;
  std::vector<bool> is_sampled_;
  std::vector<Eigen::Vector3d> centres_;
  std::vector<std::vector<ViewId>> neighbours_;
};

// A weak edge needs points that a third view sees too, or the length of its step stays open.
void SeekTiePoints(const Map& map, std::span<GraphEdge> edges) {
  constexpr int kFewInliers = 150;
  ForEachIndex(
      edges.size(),
      [&](size_t i) {
        GraphEdge& edge = edges[i];
        if (edge.role != GraphEdge::Role::kTree || edge.pair->geometry.inliers >= kFewInliers)
          return;
        const Image& first = map.ImageOf(edge.pair->first);
        const Image& second = map.ImageOf(edge.pair->second);
        const std::vector<Match> found = MatchAlongEpipolarLines(first, second, edge.Pose(), {});
        edge.guided = KeepCoherent(first, second, found, found.size());
      },
      1);
}

}  // namespace

GlobalSolution SolveGlobally(const Map& map, std::vector<GraphEdge> edges) {
  JudgeByCycles(map.ViewCount(), edges);
  SeekTiePoints(map, edges);
  GlobalSolution solution{std::move(edges)};
  const TrustedSolution open(map, solution.edges);
  int loops = 0;
  std::array<int, 4> roles = {};
  for (GraphEdge& edge : solution.edges) {
    ++roles[static_cast<int>(edge.role)];
    if (edge.role != GraphEdge::Role::kLoop || !open.DriftExplains(edge)) continue;
    edge.role = GraphEdge::Role::kBraced;
    ++loops;
  }
  VLOG(1) << "the view graph has " << roles[0] << " tree edges, " << roles[1] << " braced and "
          << roles[3] << " refuted; drift explains " << loops << " of " << roles[2] << " loops";
  (loops > 0 ? TrustedSolution(map, solution.edges) : open).WriteTo(solution);
  return solution;
}

}  // namespace ekfsfm

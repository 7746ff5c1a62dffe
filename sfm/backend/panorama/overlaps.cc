#include "sfm/backend/panorama/overlaps.h"

#include <map>
#include <set>

#include "pose/rotation.h"
#include "sfm/two_view/epipolar.h"
#include "sfm/util/disjoint_sets.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// A bent map has not noticed where the camera came back, so the way of looking must tell.
std::vector<ViewId> PartnersOf(const Map& map, ViewId keyframe, std::span<const ViewId> keyframes,
                               const PanoramaOptions& options) {
  std::vector<ViewId> partners = map.Neighbourhood(keyframe, options.covisible_neighbours);
  partners.erase(partners.begin());
  const ViewId from = map.EdgeOf(keyframe).from;
  if (map.ShareAWorld(keyframe, from) && map.IsKeyframe(from)) partners.push_back(from);
  const std::vector<int> shared = map.CountShared(map.MatchesOf(keyframe));
  std::vector<std::pair<double, ViewId>> others;
  for (const ViewId other : keyframes) {
    const double turn = AngleBetween(map.ImageOf(keyframe).Rotation().row(2).transpose(),
                                     map.ImageOf(other).Rotation().row(2).transpose());
    if (turn < map.ImageOf(keyframe).FieldOfView() && 10 * shared[other] < shared[keyframe])
      others.emplace_back(turn, other);
  }
  std::ranges::sort(others);
  for (const auto& [turn, other] : Strongest(others, options.other_neighbours))
    partners.push_back(other);
  return partners;
}

std::vector<Match> MatchAsTurn(const Image& first, const Image& second,
                               const PanoramaOptions& options) {
  const std::vector<Match> matches = MatchDescriptors(
      Strongest(first.features.descriptors, options.matched_features),
      Strongest(second.features.descriptors, options.matched_features), options.matching);
  if (matches.size() < options.min_matches) return {};
  const std::vector<RayPair> rays = ToRayPairs(first, second, matches);
  const Eigen::Matrix3d turn = FitRotation(rays, false).second_from_first;
  const Eigen::Quaterniond drift(turn * first.Rotation() * second.Rotation().transpose());
  if (LogRotation(drift).norm() > Radians(options.max_drift_deg)) return {};
  std::vector<Match> kept;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (first.features.keypoints[matches[i].first].kind == FeatureKind::kScene &&
        second.features.keypoints[matches[i].second].kind == FeatureKind::kScene &&
        AngleBetween(turn * rays[i].first, rays[i].second) < Radians(options.max_parallax_deg))
      kept.push_back(matches[i]);
  }
  if (kept.size() < std::max(options.min_matches, matches.size() / 2)) kept.clear();
  return kept;
}

std::vector<Match> MatchesInMap(const Map& map, ViewId first, ViewId second) {
  std::vector<Match> matches;
  for (const PointMatch& match : map.MatchesOf(first)) {
    for (const Observation& seen : map.Point(match.point).track) {
      if (seen.view == second) matches.push_back({match.keypoint, seen.keypoint});
    }
  }
  return matches;
}

}  // namespace

std::vector<Overlap> FindOverlaps(const Map& map, std::span<const ViewId> keyframes,
                                  const PanoramaOptions& options) {
  std::set<std::pair<ViewId, ViewId>> pairs;
  for (const ViewId keyframe : keyframes) {
    for (const ViewId other : PartnersOf(map, keyframe, keyframes, options))
      pairs.insert(std::minmax(keyframe, other));
  }
  std::vector<Overlap> overlaps;
  overlaps.reserve(pairs.size());
  for (const auto& [first, second] : pairs) overlaps.push_back({first, second});
  ForEachIndex(
      overlaps.size(),
      [&](size_t i) {
        auto& [first, second, matches, is_unguided] = overlaps[i];
        matches = MatchAsTurn(map.ImageOf(first), map.ImageOf(second), options);
        is_unguided = !matches.empty();
        // A blurred frame may have only these to hang by.
        if (matches.empty()) matches = MatchesInMap(map, first, second);
      },
      1);
  return overlaps;
}

std::vector<std::vector<Observation>> ChainTracks(std::span<const Overlap> overlaps) {
  std::map<std::pair<ViewId, int>, int> numbers;
  const auto number_of = [&](ViewId view, int keypoint) {
    return numbers.try_emplace({view, keypoint}, static_cast<int>(numbers.size())).first->second;
  };
  size_t ends = 0;
  for (const Overlap& overlap : overlaps) ends += 2 * overlap.matches.size();
  DisjointSets chains(ends);
  for (const Overlap& overlap : overlaps) {
    for (const Match& match : overlap.matches) {
      const int first = number_of(overlap.first, match.first);
      chains.Unite(first, number_of(overlap.second, match.second));
    }
  }
  std::vector<std::vector<Observation>> tracks(numbers.size());
  for (const auto& [seen, number] : numbers)
    tracks[chains.RootOf(number)].push_back({seen.first, seen.second});
  std::erase_if(tracks, [](const std::vector<Observation>& track) {
    const auto in_one_view = [](const Observation& a, const Observation& b) {
      return a.view == b.view;
    };
    return track.empty() || std::ranges::adjacent_find(track, in_one_view) != track.end();
  });
  return tracks;
}

}  // namespace ekfsfm

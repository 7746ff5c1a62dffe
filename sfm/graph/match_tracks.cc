#include "sfm/graph/match_tracks.h"

namespace ekfsfm {

MatchTracks::MatchTracks(const Map& map, std::span<const GraphEdge> edges) {
  for (ViewId view = 0; view < map.ViewCount(); ++view)
    track_of_.emplace_back(map.FeaturesOf(view).descriptors.size(), kNone);
  for (const GraphEdge& edge : edges) {
    if (!edge.IsTrusted()) continue;
    for (const Match& match : edge.pair->Inliers())
      Join({edge.pair->first, match.first}, {edge.pair->second, match.second});
  }
  for (const GraphEdge& edge : edges) {
    for (const Match& match : edge.guided)
      Join({edge.pair->first, match.first}, {edge.pair->second, match.second});
  }
  for (Track& track : tracks_) {
    if (track.size() < 2) track.clear();
    std::ranges::sort(track, {}, &Observation::view);
  }
}

void MatchTracks::Join(const Observation& one, const Observation& other) {
  const auto number_of = [&](const Observation& seen) {
    int& number = track_of_[seen.view][seen.keypoint];
    if (number != kNone) return number;
    tracks_.push_back({seen});
    return number = static_cast<int>(tracks_.size()) - 1;
  };
  int kept = number_of(one);
  int absorbed = number_of(other);
  if (tracks_[kept].size() < tracks_[absorbed].size()) std::swap(kept, absorbed);
  const auto is_in_kept = [&](const Observation& seen) {
    return std::ranges::find(tracks_[kept], seen.view, &Observation::view) != tracks_[kept].end();
  };
  if (std::ranges::any_of(tracks_[absorbed], is_in_kept)) return;
  for (const Observation& seen : std::exchange(tracks_[absorbed], {})) {
    tracks_[kept].push_back(seen);
    track_of_[seen.view][seen.keypoint] = kept;
  }
  if (absorbed + 1 == std::ssize(tracks_)) tracks_.pop_back();
}

}  // namespace ekfsfm

#include "sfm/graph/auditor.h"

#include <glog/logging.h>

#include "sfm/graph/support.h"
#include "sfm/matching/fix_neighbours.h"

namespace ekfsfm {
namespace {

// The keyframe, and all that were placed from it, in ascending order.
std::vector<ViewId> HangingOn(const Map& map, ViewId keyframe, std::span<const ViewId> keyframes) {
  std::vector<ViewId> part = {keyframe};
  std::multimap<ViewId, ViewId> children;
  for (const ViewId other : keyframes) children.emplace(map.EdgeOf(other).from, other);
  for (size_t i = 0; i < part.size(); ++i) {
    const auto [begin, end] = children.equal_range(part[i]);
    for (auto child = begin; child != end; ++child) part.push_back(child->second);
  }
  std::ranges::sort(part);
  return part;
}

// A cut in the capture may fall on a look-alike, which has many points but few of the last view's.
bool AreFewOf(const Map& map, ViewId view, int points) {
  constexpr int kTimesAsMany = 4;
  return kTimesAsMany * points < std::ssize(map.MatchesOf(view));
}

bool IsDoubtful(const Map& map, ViewId keyframe) {
  const Edge& edge = map.EdgeOf(keyframe);
  return edge.kind != EdgeKind::kFirm || map.OrderOf(keyframe).is_reordered ||
         AreFewOf(map, edge.from, map.TrackingOf(keyframe).filtered.inliers);
}

// Whether two keyframes that follow each other, one on each side, see the same points.
bool OrderLeadsAcross(const Map& map, std::span<const ViewId> keyframes,
                      std::span<const ViewId> part) {
  constexpr int kSharedPoints = 15;
  const auto leads_across = [&](ViewId one, ViewId next) {
    return std::ranges::binary_search(part, one) != std::ranges::binary_search(part, next) &&
           map.AreWithin(one, next, next - one) &&
           map.CountShared(map.MatchesOf(next))[one] >= kSharedPoints;
  };
  return std::ranges::adjacent_find(keyframes, leads_across) != keyframes.end();
}

}  // namespace

double Auditor::UsualShare() {
  if (map_.ViewCount() > 2 * views_at_usual_share_) {
    usual_share_ = UsualShareAgainst(map_, WithClearView(options_.evidence));
    views_at_usual_share_ = map_.ViewCount();
  }
  return usual_share_;
}

double Auditor::Credibility(Expectation expectation, const Evidence& own,
                            const std::function<Evidence()>& parts) {
  // By expectation: the share of cells against at which an edge is as likely false as true.
  constexpr std::array kOpenShares = {0.6, 0.25, 0.12};
  // The parts share their errors, so many cells of theirs say no more than some.
  constexpr double kMaxOfParts = 3;
  const double lead = own.LeadOver(
      std::min(kOpenShares[0], kOpenShares[static_cast<size_t>(expectation)] + 2 * UsualShare()));
  // Where the order leads across, far keyframes show only drift, until a loop closes.
  if (expectation == Expectation::kInOrder) return lead + 1;
  return lead + std::clamp(parts().LeadOver(0.5), -kMaxOfParts, kMaxOfParts / 2);
}

bool Auditor::BearsOut(const KeyframePair& edge, const Similarity3& theirs_from_own) {
  const auto parts = [&] {
    return EvidenceGatherer(map_, options_.evidence, theirs_from_own)
        .Between(map_.KeyframesOf(map_.SubmapOf(edge.own)),
                 map_.KeyframesOf(map_.SubmapOf(edge.theirs)));
  };
  const Evidence own = ConfrontBoth(map_, edge, theirs_from_own, WithClearView(options_.evidence));
  const double credibility = Credibility(
      map_.AreWithin(edge.own, edge.theirs, 2) ? Expectation::kInOrder : Expectation::kJump, own,
      parts);
  VLOG(1) << "a merge from " << edge.own << " to " << edge.theirs << " has " << own << ": "
          << credibility;
  return credibility > 0;
}

std::vector<ViewId> Auditor::WorstPart(int submap, EvidenceGatherer& near, EvidenceGatherer& far) {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  std::vector<ViewId> worst;
  double least = std::numeric_limits<double>::min();
  const Support support(map_, submap);
  for (const ViewId keyframe : keyframes) {
    const Edge& edge = map_.EdgeOf(keyframe);
    // A mount is not in doubt.
    if (edge.from == kNone || map_.LeadOf(edge.from) == map_.LeadOf(keyframe)) continue;
    const bool is_doubtful = IsDoubtful(map_, keyframe);
    if (!is_doubtful &&
        !AreFewOf(map_, edge.from, map_.CountShared(map_.MatchesOf(keyframe))[edge.from]))
      continue;
    std::vector<ViewId> part = HangingOn(map_, keyframe, keyframes);
    const Expectation expectation = map_.OrderOf(keyframe).position == kNone ? Expectation::kNoOrder
                                    : edge.kind != EdgeKind::kRelocalised ||
                                            OrderLeadsAcross(map_, map_.LeadsAmong(keyframes), part)
                                        ? Expectation::kInOrder
                                        : Expectation::kJump;
    const Evidence own = near.Along({keyframe, edge.from});
    double credibility = Credibility(expectation, own, [&] {
      std::vector<ViewId> rest;
      std::ranges::set_difference(keyframes, part, std::back_inserter(rest));
      return far.Between(part, rest);
    });
    if ((is_doubtful &&
         !support.Holds({keyframe, edge.from}, part, expectation == Expectation::kJump)) ||
        (expectation != Expectation::kInOrder &&
         FixesRefute(map_, keyframe, edge.from, map_.CentreOf(keyframe))))
      credibility = std::min(credibility, 0.0);
    VLOG(2) << "the edge from " << edge.from << " to " << keyframe << ", which holds "
            << part.size() << " keyframes, has " << own << ": " << credibility;
    if (credibility >= least) continue;
    least = credibility;
    worst = std::move(part);
  }
  return worst;
}

void Auditor::Cut(std::span<const ViewId> part) {
  VLOG(1) << "cut off " << part.size() << " keyframes, from " << part[0];
  map_.CutOff(part, options_.min_shared_points);
  ++statistics_.cuts;
}

void Auditor::CutContradicted() {
  const TimeInto timer(statistics_.seconds.loops);
  // A cut moves nothing, so what they found before it still holds.
  EvidenceGatherer near(map_, WithClearView(options_.evidence));
  EvidenceGatherer far(map_, options_.evidence);
  // Cuts add submaps, which get their turn.
  for (int submap = 0; submap < map_.SubmapCount(); ++submap) {
    for (std::vector<ViewId> part; !(part = WorstPart(submap, near, far)).empty();) Cut(part);
  }
}

}  // namespace ekfsfm

#include "sfm/graph/auditor.h"

#include <glog/logging.h>

namespace ekfsfm {

bool Auditor::IsBorneOut(ViewId keyframe, const Evidence& evidence, const Evidence& edge,
                         std::span<const ViewId> part, std::span<const ViewId> rest) {
  const Frame& frame = map_.FrameOf(keyframe);
  const EdgeKind edge_kind = frame.edge.kind;
  if (edge_kind == EdgeKind::kStart) return true;
  if (edge_kind == EdgeKind::kWeak) {
    if (std::max(evidence.confirming, edge.confirming) >= options_.evidence.min_confirming)
      return true;
    // A blurred frame has too few points for the cells to speak, but may have matches enough.
    const std::optional<TwoViewPose> pair =
        frame.edge.from == kNone ? std::nullopt : pairs_.Between(frame.edge.from, keyframe);
    return pair && pair->inliers >= options_.min_pair_inliers;
  }
  const bool is_expected = edge_kind == EdgeKind::kGuess || ContinuesThePath(part, rest);
  // No other view and no order speaks for it, and one view is little to lose.
  if (!is_expected && part.size() == 1 && frame.order.position != kNone &&
      map_.TrackingOf(keyframe).filtered.inliers < options_.few_inliers)
    return edge.IsSpotless(options_.evidence);
  return ConfirmEdge(evidence, edge, is_expected);
}

bool Auditor::ConfirmEdge(const Evidence& all, const Evidence& edge, bool is_expected) const {
  const Evidence fuller = Fuller(all, edge);
  return edge.IsSpotless(options_.evidence) ||
         (is_expected ? fuller.Confirms(options_.evidence)
                      : fuller.ConfirmsRelocalisation(options_.evidence));
}

bool Auditor::IsFalseStep(ViewId keyframe) const {
  const Frame& frame = map_.FrameOf(keyframe);
  if (frame.edge.from == kNone ||
      map_.TrackingOf(keyframe).filtered.inliers >
          options_.suspicious_share_found *
              static_cast<double>(map_.MatchesOf(frame.edge.from).size()))
    return false;
  // With nothing placed from it, it has few points of its own to tell what is hidden. So near,
  // little is.
  EvidenceOptions own = options_.evidence;
  own.assumes_clear_view = std::ranges::none_of(
      map_.Frames(), [&](const Frame& other) { return other.edge.from == keyframe; });
  Evidence evidence = Confront(map_, keyframe, frame.edge.from, {}, own);
  evidence += Confront(map_, frame.edge.from, keyframe, {}, options_.evidence);
  VLOG(2) << "step to " << keyframe << ": " << evidence;
  return evidence.conflicting >= std::max(options_.min_cells_against_step, 2 * evidence.confirming);
}

std::vector<ViewId> Auditor::HangingOn(ViewId keyframe) const {
  std::vector<ViewId> part = {keyframe};
  std::multimap<ViewId, ViewId> children;
  for (const ViewId other : map_.KeyframesOf(map_.SubmapOf(keyframe)))
    children.emplace(map_.EdgeOf(other).from, other);
  for (size_t i = 0; i < part.size(); ++i) {
    const auto [begin, end] = children.equal_range(part[i]);
    for (auto child = begin; child != end; ++child) part.push_back(child->second);
  }
  std::ranges::sort(part);
  return part;
}

bool Auditor::PairRefutes(const CovisibilityEdge& edge, const Similarity3& theirs_from_own) {
  return edge.points < options_.points_beyond_doubt &&
         pairs_.Refutes(edge.theirs, edge.own,
                        theirs_from_own.MoveCamera(map_.PoseOf(edge.own)) *
                            map_.PoseOf(edge.theirs).Inverse());
}

bool Auditor::IsOnlyAlike(const Evidence& edge) {
  const double cells = edge.confirming + edge.conflicting;
  if (edge.conflicting <
      std::max(options_.min_cells_against_edge, options_.look_alike_share * cells))
    return false;
  if (map_.ViewCount() > 2 * views_at_usual_share_) {
    usual_share_ = UsualShareAgainst(map_, WithClearView(options_.evidence));
    views_at_usual_share_ = map_.ViewCount();
    VLOG(2) << "usual share against a step: " << usual_share_;
  }
  return edge.conflicting > options_.look_alike_factor * usual_share_ * cells;
}

std::vector<ViewId> Auditor::Around(ViewId keyframe, std::span<const ViewId> part) const {
  std::vector<ViewId> near = map_.Neighbourhood(keyframe, map_.ViewCount());
  std::erase_if(near, [&](ViewId view) { return !std::ranges::binary_search(part, view); });
  near.resize(std::min(near.size(), options_.keyframes_around_step));
  return near;
}

std::optional<double> Auditor::Doubt(ViewId keyframe, std::span<const ViewId> part,
                                     std::span<const ViewId> rest, Findings& findings) {
  const Frame& frame = map_.FrameOf(keyframe);
  EvidenceGatherer& gatherer = findings.gatherer;
  const std::optional<CovisibilityEdge> strongest = findings.edges.Strongest(part, rest);
  if (strongest && PairRefutes(*strongest)) return 1;
  if (map_.TrackingOf(keyframe).filtered.inliers < options_.few_inliers &&
      pairs_.ShowsBent(keyframe, rest)) {
    VLOG(1) << "another pair refutes the edge to " << keyframe;
    return 1;
  }
  // Not its most covisible pair, which may lead to another part that is just as wrong.
  const std::optional<CovisibilityEdge> rests_on =
      frame.edge.from == kNone ? strongest : CovisibilityEdge{keyframe, frame.edge.from};
  const Evidence edge = rests_on ? findings.near.Along(*rests_on) : Evidence{};

  // Where the order leads across the edge, far keyframes show only drift, until a loop closes.
  const bool is_in_order = frame.edge.kind == EdgeKind::kWeak && frame.order.position != kNone;
  const Evidence evidence =
      is_in_order ? gatherer.Between(Around(keyframe, part), Around(frame.edge.from, rest))
                  : gatherer.Between(part, rest);
  // Two look-alikes that follow each other by chance do not outweigh many views.
  const auto is_well_confirmed = [&] {
    const Evidence all = gatherer.Between(part, rest);
    return all.witnesses > 2 && all.Confirms(options_.evidence);
  };
  const bool is_out_of_order = OrderContradicts(part, rest) && !is_well_confirmed();
  const bool is_vouched_for =
      is_in_order || (frame.edge.kind == EdgeKind::kStart && ContinuesThePath(part, rest));
  const bool is_only_alike = !is_vouched_for && IsOnlyAlike(edge);
  if (!evidence.Contradicts(options_.evidence) && !is_out_of_order && !is_only_alike &&
      IsBorneOut(keyframe, evidence, edge, part, rest))
    return std::nullopt;
  VLOG(2) << "edge to " << keyframe << ", which holds " << part.size() << " keyframes: " << evidence
          << ", and on its own edge " << edge << (is_out_of_order ? ", and the order too" : "");
  // One wrong edge sets every edge near it against the rest. Its own pair tells it from those.
  constexpr double kWeightOfAll = 0.1;
  return (1 - kWeightOfAll) * edge.ShareAgainst() + kWeightOfAll * evidence.ShareAgainst();
}

std::vector<ViewId> Auditor::WorstPart(int submap, Findings& findings) {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  std::vector<ViewId> worst;
  double most_doubt = 0;
  for (const ViewId keyframe : keyframes) {
    if (findings.sound_steps.insert(keyframe).second && IsFalseStep(keyframe))
      return HangingOn(keyframe);
    if (map_.EdgeOf(keyframe).kind == EdgeKind::kFirm) continue;
    std::vector<ViewId> part = HangingOn(keyframe);
    const std::vector<ViewId> rest = Without(keyframes, part);
    if (rest.empty()) continue;
    const std::optional<double> doubt = Doubt(keyframe, part, rest, findings);
    if (!doubt || *doubt <= most_doubt) continue;
    most_doubt = *doubt;
    worst = std::move(part);
  }
  return worst.empty() ? StrayStretch(submap, findings.gatherer) : worst;
}

void Auditor::CutBetween(ViewId one, ViewId other) {
  const size_t whole = map_.KeyframesOf(map_.SubmapOf(one)).size();
  for (const auto& [own, across] : {std::pair(one, other), std::pair(other, one)}) {
    ViewId doubtful = own;
    while (doubtful != kNone && map_.EdgeOf(doubtful).kind == EdgeKind::kFirm)
      doubtful = map_.EdgeOf(doubtful).from;
    // The first cut may have taken this side along.
    if (doubtful == kNone || map_.EdgeOf(doubtful).from == kNone) continue;
    const std::vector<ViewId> part = HangingOn(doubtful);
    if (2 * part.size() <= whole && !std::ranges::binary_search(part, across)) Cut(part);
  }
}

void Auditor::Cut(std::span<const ViewId> part) {
  VLOG(1) << "cut off " << part.size() << " keyframes, from " << part[0];
  map_.CutOff(part, options_.min_shared_points);
  ++statistics_.cuts;
}

void Auditor::CutContradicted() {
  const TimeInto timer(statistics_.seconds.loops);
  Findings findings{
      {map_, options_.evidence}, {map_, WithClearView(options_.evidence)}, CovisibilityGraph(map_)};
  // Cuts add submaps, which get their turn.
  for (int submap = 0; submap < map_.SubmapCount(); ++submap) {
    for (std::vector<ViewId> part; !(part = WorstPart(submap, findings)).empty();) Cut(part);
  }
}

}  // namespace ekfsfm

#include "sfm/audit/auditor.h"

#include <glog/logging.h>

#include <unordered_map>

#include "pose/rotation.h"
#include "sfm/map/cut.h"

namespace ekfsfm {
namespace {

// For each view, the keyframe that the frame before it in the capture's order is, or follows.
std::vector<ViewId> KeyframesBefore(const Map& map) {
  std::unordered_map<int, ViewId> at_position;
  for (ViewId id = 0; id < std::ssize(map.views); ++id) {
    const View& view = map.views[id];
    if (view.position != kNone) at_position[view.position] = view.keyframe ? id : view.parent;
  }
  std::vector<ViewId> before;
  before.reserve(map.views.size());
  for (const View& view : map.views) {
    const auto found = at_position.find(view.position - 1);
    before.push_back(found == at_position.end() ? kNone : found->second);
  }
  return before;
}

// Both are in ascending order.
std::vector<ViewId> Without(std::span<const ViewId> all, std::span<const ViewId> part) {
  std::vector<ViewId> rest;
  std::set_difference(all.begin(), all.end(), part.begin(), part.end(), std::back_inserter(rest));
  return rest;
}

// The smaller side does the looking, since most of the larger has nothing to look at.
Evidence Confronted(EvidenceGatherer& gatherer, std::span<const ViewId> one,
                    std::span<const ViewId> other) {
  if (one.size() > other.size()) std::swap(one, other);
  return gatherer.Between(one, other);
}

// Infinite for what is not a number.
double OrientationVariance(const View& view) {
  const double variance = view.covariance.diagonal().tail<3>().sum();
  return std::isnan(variance) ? std::numeric_limits<double>::infinity() : variance;
}

}  // namespace

bool Auditor::ContinuesThePath(std::span<const ViewId> own, std::span<const ViewId> theirs,
                               const Similarity3& theirs_from_own) const {
  return std::any_of(own.begin(), own.end(), [&](ViewId one) {
    const Eigen::Quaterniond rotation =
        theirs_from_own.MoveCamera(map_.views[one].CamFromWorld()).rotation;
    return std::any_of(theirs.begin(), theirs.end(), [&](ViewId other) {
      return map_.AreWithin(one, other, options_.max_gap) &&
             rotation.angularDistance(map_.views[other].CamFromWorld().rotation) <
                 Radians(options_.max_turn_over_gap_deg);
    });
  });
}

bool Auditor::IsBorneOut(Tie tie, const Evidence& evidence, std::span<const ViewId> part,
                         std::span<const ViewId> rest) const {
  if (tie != Tie::kGuess && tie != Tie::kJump) return true;
  if (evidence.ConfirmsJump(options_.evidence)) return true;
  const bool is_plausible =
      evidence.confirming >= options_.min_cells_for_guess &&
      evidence.conflicting <=
          options_.share_against_guess * (evidence.confirming + evidence.conflicting);
  return is_plausible && (tie == Tie::kGuess || ContinuesThePath(part, rest));
}

bool Auditor::IsFalseStep(ViewId keyframe) const {
  const View& view = map_.views[keyframe];
  if (view.placed_from == kNone ||
      view.filtered.inliers > options_.suspicious_share_found *
                                  static_cast<double>(map_.MatchesOf(view.placed_from).size()))
    return false;
  // With nothing placed from it, it has few points of its own to tell what is hidden. So near,
  // little is.
  EvidenceOptions own = options_.evidence;
  own.assumes_clear_view =
      std::none_of(map_.views.begin(), map_.views.end(),
                   [&](const View& other) { return other.placed_from == keyframe; });
  Evidence evidence = Confront(map_, keyframe, view.placed_from, {}, own);
  evidence += Confront(map_, view.placed_from, keyframe, {}, options_.evidence);
  VLOG(2) << "step to " << keyframe << ": " << evidence.confirming << " cells for, "
          << evidence.conflicting << " against";
  return evidence.conflicting >= std::max(options_.min_cells_against_step, 2 * evidence.confirming);
}

std::vector<ViewId> Auditor::HangingOn(ViewId keyframe) const {
  std::vector<ViewId> part = {keyframe};
  std::multimap<ViewId, ViewId> children;
  for (const ViewId other : map_.KeyframesOf(map_.views[keyframe].segment))
    children.emplace(map_.views[other].placed_from, other);
  for (size_t i = 0; i < part.size(); ++i) {
    const auto [begin, end] = children.equal_range(part[i]);
    for (auto child = begin; child != end; ++child) part.push_back(child->second);
  }
  std::sort(part.begin(), part.end());
  return part;
}

bool Auditor::OrderContradicts(std::span<const ViewId> own, std::span<const ViewId> theirs,
                               const Similarity3& theirs_from_own) {
  const auto is_own = [&](ViewId view) { return std::binary_search(own.begin(), own.end(), view); };
  const auto rotation_of = [&](ViewId view) {
    const Rigid3& pose = map_.views[view].CamFromWorld();
    return is_own(view) ? theirs_from_own.MoveCamera(pose).rotation : pose.rotation;
  };
  const std::vector<ViewId> keyframes_before = KeyframesBefore(map_);
  for (const auto& [side, across] : {std::pair(own, theirs), std::pair(theirs, own)}) {
    for (const ViewId view : side) {
      const ViewId before = keyframes_before[view];
      if (!std::binary_search(across.begin(), across.end(), before)) continue;
      const std::vector<ViewId> tied =
          map_.KeyframesSeeing(map_.MatchesOf(view), options_.firm_shared_points);
      if (std::find(tied.begin(), tied.end(), before) != tied.end()) continue;
      const std::optional<TwoViewPose> pair = pairs_.Between(before, view);
      if (pair && !pair->ambiguous && pair->inliers >= options_.min_pair_inliers &&
          rotation_of(view).angularDistance(pair->second_from_first.rotation *
                                            rotation_of(before)) >
              Radians(options_.max_turn_from_pair_deg))
        return true;
    }
  }
  return false;
}

std::vector<ViewId> Auditor::WorstPart(int segment) {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
  EvidenceGatherer gatherer(map_, options_.evidence);
  std::vector<ViewId> worst;
  double worst_share = 0;
  for (const ViewId keyframe : keyframes) {
    if (IsFalseStep(keyframe)) return HangingOn(keyframe);
    const Tie tie = map_.views[keyframe].tie;
    if (tie == Tie::kFirm) continue;
    std::vector<ViewId> part = HangingOn(keyframe);
    const std::vector<ViewId> rest = Without(keyframes, part);
    if (rest.empty()) continue;
    // Where the order leads across the tie, cells that conflict show only drift, which a loop has
    // yet to remove.
    const bool is_in_order = tie == Tie::kWeak && map_.views[keyframe].position != kNone;
    const Evidence evidence = is_in_order ? Evidence{} : Confronted(gatherer, part, rest);
    // Two look-alikes that follow each other by chance do not outweigh many views.
    const auto is_well_confirmed = [&] {
      const Evidence all = Confronted(gatherer, part, rest);
      return all.witnesses > 2 && all.Confirms(options_.evidence);
    };
    const bool is_out_of_order = OrderContradicts(part, rest) && !is_well_confirmed();
    const bool is_unconfirmed = !IsBorneOut(tie, evidence, part, rest);
    if (!evidence.Contradicts(options_.evidence) && !is_out_of_order && !is_unconfirmed) continue;
    VLOG(2) << "tie at " << keyframe << ", which holds " << part.size()
            << " keyframes: " << evidence.confirming << " cells for, " << evidence.conflicting
            << " against" << (is_out_of_order ? ", and the order too" : "");
    const double share =
        (evidence.conflicting + 1.0) / (evidence.conflicting + evidence.confirming + 2);
    if (share <= worst_share) continue;
    worst_share = share;
    worst = std::move(part);
  }
  return worst.empty() ? StrayStretch(segment) : worst;
}

std::vector<ViewId> Auditor::StrayStretch(int segment) const {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
  if (keyframes.empty() || map_.views[keyframes[0]].position == kNone) return {};
  std::vector<ViewId> in_order = keyframes;
  std::sort(in_order.begin(), in_order.end(),
            [&](ViewId a, ViewId b) { return map_.views[a].position < map_.views[b].position; });
  const auto is_jump = [&](ViewId from, ViewId to) {
    return map_.views[from].CamFromWorld().rotation.angularDistance(
               map_.views[to].CamFromWorld().rotation) > Radians(options_.max_turn_over_gap_deg);
  };
  EvidenceGatherer gatherer(map_, options_.evidence);
  for (auto begin = in_order.begin(), end = begin; begin != in_order.end(); begin = end) {
    end = std::adjacent_find(begin, in_order.end(), is_jump);
    if (end != in_order.end()) ++end;
    std::vector<ViewId> stretch(begin, end);
    if (2 * stretch.size() > keyframes.size()) continue;
    std::sort(stretch.begin(), stretch.end());
    if (gatherer.Between(stretch, Without(keyframes, stretch)).Contradicts(options_.evidence))
      return stretch;
  }
  return {};
}

void Auditor::CutContradicted() {
  const TimeInto timer(statistics_.seconds.loops);
  // Cuts add segments, which get their turn.
  for (int segment = 0; segment < map_.segments; ++segment) {
    for (std::vector<ViewId> part; !(part = WorstPart(segment)).empty();) {
      VLOG(1) << "cut off " << part.size() << " keyframes, from " << part[0];
      CutOff(map_, part, options_.min_shared_points);
      ++statistics_.cuts;
    }
  }
}

std::vector<ViewId> Auditor::LooseKeyframes(int segment) const {
  std::vector<std::pair<double, ViewId>> ranked;
  for (const ViewId id : map_.KeyframesOf(segment)) {
    // The adjustment holds a view with so few points, and says nothing of it.
    const bool is_held =
        !map_.views[id].known && std::ssize(map_.MatchesOf(id)) <= options_.min_shared_points;
    ranked.emplace_back(
        is_held ? std::numeric_limits<double>::infinity() : OrientationVariance(map_.views[id]),
        id);
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<ViewId> loose;
  double last = 0;
  for (const auto& [variance, id] : ranked) {
    if (!loose.empty() || variance - last > Square(Radians(options_.max_added_sigma_deg)))
      loose.push_back(id);
    last = variance;
  }
  return loose;
}

bool Auditor::CutUncertain() {
  bool has_cut = false;
  for (const int segment : map_.SegmentsBySize()) {
    const std::vector<ViewId> loose = LooseKeyframes(segment);
    if (loose.empty()) continue;
    VLOG(1) << "cut off " << loose.size() << " uncertain keyframes, from " << loose[0];
    if (loose.size() < map_.KeyframesOf(segment).size()) {
      CutOff(map_, loose, options_.min_shared_points);
    } else {
      for (const ViewId keyframe : loose) Withdraw(map_, keyframe);
    }
    ++statistics_.cuts;
    has_cut = true;
  }
  for (ViewId id = 0; !has_cut && id < std::ssize(map_.views); ++id) {
    const View& view = map_.views[id];
    if (view.parent != kNone &&
        OrientationVariance(view) - OrientationVariance(map_.views[view.parent]) >
            Square(Radians(options_.max_added_sigma_deg)))
      Withdraw(map_, id);
  }
  return has_cut;
}

}  // namespace ekfsfm

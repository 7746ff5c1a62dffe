#include "io/evaluation/association.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "io/base/file.h"
#include "io/frames/name_pairing.h"
#include "io/frames/natural_order.h"

namespace ekfsfm {
namespace {

std::vector<std::string> NamesOf(const Trajectory& poses) {
  std::vector<std::string> names(poses.size());
  std::ranges::transform(poses, names.begin(), &StampedPose::name);
  return names;
}

template <typename KeyOf>
PosePairs PairEqual(const Trajectory& estimate, const Trajectory& truth, const KeyOf& key_of) {
  std::map<decltype(key_of(StampedPose{})), size_t> positions;
  for (size_t i = 0; i < truth.size(); ++i) {
    if (key_of(truth[i])) positions.emplace(key_of(truth[i]), i);
  }
  PosePairs pairs;
  for (size_t i = 0; i < estimate.size(); ++i) {
    if (const auto found = positions.find(key_of(estimate[i])); found != positions.end())
      pairs.emplace_back(i, found->second);
  }
  return pairs;
}

// What a trajectory shows of the sequence that its indices count through.
struct Numbering {
  explicit Numbering(const Trajectory& poses)
      : source(poses[0].index_source),
        length(poses[0].sequence_length),
        count(static_cast<int>(poses.size())) {
    for (size_t i = 0; i < poses.size(); ++i) {
      last = std::max(last, poses[i].index.value_or(0));
      if (i > 0)
        widest_step =
            std::max(widest_step, poses[i].index.value_or(0) - poses[i - 1].index.value_or(0));
    }
    if (source == IndexSource::kRow) length = std::max(length, count);
    // Nothing shows that a frame is missing.
    is_whole = source == IndexSource::kStated ? std::max(length, last + 1) == count
                                              : widest_step == 1 && length <= count;
  }

  // Without a stated length, its last frame must be about the sequence's last.
  [[nodiscard]] bool MaySpan(int frames) const {
    return length > 0 ? length == frames : last < frames && last + widest_step >= frames;
  }

  IndexSource source;
  int length;
  int count;
  int last = 0;
  int widest_step = 1;
  bool is_whole = false;
};

std::optional<PosePairs> PairByIndex(const Trajectory& estimate, const Trajectory& truth) {
  const Numbering ours(estimate);
  const Numbering theirs(truth);
  const auto either_is = [&](IndexSource source) {
    return ours.source == source || theirs.source == source;
  };
  const auto by_index = [&] {
    return PairEqual(estimate, truth, [](const StampedPose& pose) { return pose.index; });
  };
  if (ours.source == theirs.source && ours.source != IndexSource::kRow) return by_index();
  if (ours.count == theirs.count && (ours.is_whole || ours.source == IndexSource::kName) &&
      (theirs.is_whole || theirs.source == IndexSource::kName) &&
      (either_is(IndexSource::kRow) || (ours.is_whole && theirs.is_whole))) {
    PosePairs in_order;
    for (size_t i = 0; i < estimate.size(); ++i) in_order.emplace_back(i, i);
    return in_order;
  }
  const auto frames_of = [](const Numbering& side) { return std::max(side.length, side.last + 1); };
  const bool counts_from_zero =
      !either_is(IndexSource::kName) ||
      (ours.source == IndexSource::kName ? estimate : truth)[0].index == 0;
  const int frames = theirs.length > 0 || ours.length == 0 ? frames_of(theirs) : ours.length;
  if (counts_from_zero && ours.MaySpan(frames) && theirs.MaySpan(frames)) return by_index();
  return std::nullopt;
}

std::string DescribeExtent(const Trajectory& poses) {
  std::string text = fmt::format("{} poses", poses.size());
  if (poses[0].sequence_length > std::ssize(poses))
    text += fmt::format(" of {} frames", poses[0].sequence_length);
  if (!poses[0].time) return text + " without times";
  const auto [first, last] =
      std::minmax_element(poses.begin(), poses.end(),
                          [](const auto& one, const auto& other) { return one.time < other.time; });
  return text +
         fmt::format(" from {:.3f} to {:.3f} s", first->time.value_or(0), last->time.value_or(0));
}

// A pose file's own name need not be its image's.
bool NamesImages(const Trajectory& poses) {
  const std::string name = ToLower(poses[0].name);
  return !name.empty() && !name.ends_with(".txt") && !name.ends_with(".pose");
}

}  // namespace

Association Associate(const Trajectory& estimate, const Trajectory& truth) {
  if (estimate.empty() || truth.empty()) return {{}, "index", "one of the two has no poses"};
  const std::string extents = fmt::format("the estimate has {}, and the truth {}",
                                          DescribeExtent(estimate), DescribeExtent(truth));
  const NamePairing pairing = PairNames(NamesOf(estimate), NamesOf(truth));
  PosePairs named;
  for (size_t i = 0; i < estimate.size(); ++i) {
    if (const std::optional<size_t> partner = pairing.partners[i]) named.emplace_back(i, *partner);
  }
  if (!pairing.ambiguous.empty())
    return {{},
            "name",
            fmt::format("several folders have an image called '{}'; give the names their "
                        "folders on both sides",
                        FrameStem(pairing.ambiguous))};
  if (estimate[0].time && truth[0].time) {
    std::vector<Partner> timed = PartnersInTime(estimate, truth);
    // Names that an rgb.txt has lent say no more than the times, and leave out what is
    // interpolated.
    const bool agree = std::ranges::all_of(named, [&](const auto& pair) {
      return std::abs(estimate[pair.first].time.value_or(0) -
                      truth[pair.second].time.value_or(0)) <= kSameMomentSeconds;
    });
    if (named.empty() || (agree && timed.size() > named.size()))
      return {std::move(timed), "time", extents + "; give both the same clock, in seconds"};
  }
  // Two sets of names with nothing in common are two sequences, unless times say otherwise.
  if (!named.empty() ||
      (NamesImages(estimate) && NamesImages(truth) && !estimate[0].time && !truth[0].time)) {
    return {PartnersOf(named, truth), "name",
            fmt::format("{}, with names such as '{}' and '{}'; give the images the truth's names",
                        extents, estimate[0].name, truth[0].name)};
  }
  return {PartnersOf(PairByIndex(estimate, truth).value_or(PosePairs{}), truth), "index",
          extents +
              ", so nothing says which belong together; give both times or frame indices, as "
              "TUM files do, or a true pose for every frame and no others"};
}

}  // namespace ekfsfm

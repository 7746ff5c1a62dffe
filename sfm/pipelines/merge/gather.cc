#include "sfm/pipelines/merge/gather.h"

#include <map>

#include "sfm/frontend/frame_intake.h"
#include "sfm/pipelines/merge/overlap.h"

namespace ekfsfm {
namespace {

// A frame of a capture, with the views that the maps have of it.
struct SharedFrame {
  MappedFrame frame;
  Copies copies = {};
  // Each map that has it, with its place among that map's frames.
  std::vector<std::pair<int, int>> parts = {};
};

// By capture, index and camera.
using SharedFrames = std::map<std::array<int, 3>, SharedFrame>;

// A file of the same name may have been recorded again in between.
bool IsMoreOf(const Provenance& part, int own, const MappedCapture& known, int number,
              const SharedFrames& frames) {
  if (known.input.empty() || known.input != part.captures[own].input) return false;
  return std::ranges::none_of(part.frames, [&](const MappedFrame& frame) {
    const auto same = frames.find({number, frame.index, frame.camera});
    if (frame.capture != own || same == frames.end()) return false;
    const MappedFrame& other = same->second.frame;
    return other.name != frame.name ||
           (other.view != kNone && frame.view != kNone && other.fingerprint != frame.fingerprint);
  });
}

// Returns the number that each of the part's captures has among `all`.
std::vector<int> AddCaptures(const Provenance& part, const SharedFrames& frames,
                             std::vector<MappedCapture>& all) {
  const int known = static_cast<int>(all.size());
  std::vector<int> numbers;
  for (int own = 0; own < std::ssize(part.captures); ++own) {
    const MappedCapture& capture = part.captures[own];
    int number = 0;
    while (number < known && (std::ranges::count(numbers, number) > 0 ||
                              !IsMoreOf(part, own, all[number], number, frames)))
      ++number;
    numbers.push_back(number < known ? number : static_cast<int>(all.size()));
    MappedCapture& whole = number < known ? all[number] : all.emplace_back(capture);
    // A video's is exact only for the part that has read to its end.
    if (!frames.empty() && number < known &&
        part.frames.back().index >= std::prev(frames.lower_bound({number + 1, 0, 0}))->first[1])
      whole.sequence_length = capture.sequence_length;
    for (const std::string& warning : capture.warnings) {
      if (std::ranges::count(whole.warnings, warning) == 0) whole.warnings.push_back(warning);
    }
  }
  return numbers;
}

void AddFrames(const Provenance& part, int number, ViewId first_view, Provenance& all,
               SharedFrames& frames) {
  const std::vector<int> captures = AddCaptures(part, frames, all.captures);
  // The frames of an instant have the same.
  int margin = 0;
  for (int i = 0; i < std::ssize(part.frames); ++i) {
    MappedFrame frame = part.frames[i];
    if (frame.camera == 0) margin = std::min(i, static_cast<int>(part.frames.size()) - 1 - i);
    frame.capture = captures[frame.capture];
    SharedFrame& shared =
        frames.try_emplace({frame.capture, frame.index, frame.camera}, SharedFrame{frame})
            .first->second;
    shared.parts.emplace_back(number, i);
    if (frame.view == kNone) continue;
    shared.frame = frame;
    shared.copies.views.push_back({first_view + frame.view, margin});
  }
  if (!all.origin) all.origin = part.origin;
}

// The mean over the frames, if all parts found the same kind.
std::optional<Shutter> CommonShutter(std::span<const StoredMap> parts, bool is_one_capture) {
  Shutter common;
  double frames = 0;
  for (const StoredMap& part : parts) {
    const Shutter& own = part.map.CameraShutter();
    const auto weight = static_cast<double>(part.map.ViewCount());
    if (own.kind != Shutter::Kind::kRolling || weight == 0) {
      common.kind = std::max(common.kind, own.kind);
      continue;
    }
    if (!is_one_capture) return std::nullopt;
    common.kind = own.kind;
    frames += weight;
    common.readout += (own.readout - common.readout) * weight / frames;
    common.readout_sigma = std::max(common.readout_sigma, own.readout_sigma);
  }
  return common;
}

// By capture, and in each by index. A capture that was mapped in another order keeps that.
std::vector<ViewId> OrderOfViews(const Map& map, std::span<const MappedFrame> frames) {
  std::vector<ViewId> order;
  for (size_t i = 0, first = 0; i < frames.size(); ++i) {
    if (frames[i].view != kNone) order.push_back(frames[i].view);
    if (i + 1 < frames.size() && frames[i + 1].capture == frames[i].capture) continue;
    const auto own = std::span(order).subspan(first);
    if (std::ranges::any_of(own, [&](ViewId view) { return map.OrderOf(view).is_reordered; }))
      std::ranges::sort(own);
    first = order.size();
  }
  return order;
}

// So that only views which follow each other in a capture seem to.
void SetPositions(StoredMap& stored) {
  const Provenance& provenance = stored.provenance;
  const MappedFrame* last = nullptr;
  int position = 0;
  for (const MappedFrame& frame : provenance.frames) {
    if (frame.view == kNone) continue;
    Map& map = stored.map;
    if (!map.IsLead(frame.view)) {
      const FrameOrder& lead = map.OrderOf(map.LeadOf(frame.view));
      map.SetOrder(frame.view,
                   {lead.before == kNone ? kNone : map.SameCameraAt(frame.view, lead.before),
                    lead.position, lead.is_reordered});
      continue;
    }
    if (last != nullptr) {
      const int steps = (frame.index - last->index) / provenance.captures[frame.capture].stride;
      position += last->capture == frame.capture ? std::clamp(steps, 1, kPositionsBetweenCaptures)
                                                 : kPositionsBetweenCaptures;
    }
    FrameOrder order = map.OrderOf(frame.view);
    if (order.position != kNone) order.position = position;
    if (!order.is_reordered) {
      map.SetTime(frame.view, frame.time);
      const int last_position = last == nullptr ? kNone : map.OrderOf(last->view).position;
      order.before =
          last_position != kNone && order.position == last_position + 1 ? last->view : kNone;
    }
    map.SetOrder(frame.view, order);
    last = &frame;
  }
}

// With a long pause wherever they did not.
void MakeTimesIncrease(Map& map) {
  double shift = 0;
  for (ViewId i = 1; i < map.ViewCount(); ++i) {
    if (!map.IsLead(i)) continue;
    const double time = map.TimeOf(i);
    const double last = map.TimeOf(i - 1);
    if (!(time + shift > last)) shift = last + kPauseBetweenCaptures - time;
    map.SetTime(i, time + shift);
  }
}

void AddCounts(const MappingStatistics& part, MappingStatistics& all) {
  for (const auto count :
       {&MappingStatistics::assisted, &MappingStatistics::restarts,
        &MappingStatistics::relocalisations, &MappingStatistics::loops, &MappingStatistics::merges,
        &MappingStatistics::placed_by_pair, &MappingStatistics::cuts})
    all.*count += part.*count;
}

}  // namespace

GatheredMaps Gather(std::vector<StoredMap> parts, const MappingOptions& options) {
  GatheredMaps gathered{{.sift = parts[0].sift}, {}, std::vector<std::vector<int>>(parts.size())};
  StoredMap& stored = gathered.stored;
  Provenance& provenance = stored.provenance;
  Map& map = stored.map;

  SharedFrames frames;
  std::vector<int> part_of;
  for (int part = 0; part < std::ssize(parts); ++part) {
    AddFrames(parts[part].provenance, part, static_cast<ViewId>(part_of.size()), provenance,
              frames);
    gathered.frames_of[part].resize(parts[part].provenance.frames.size());
    part_of.resize(part_of.size() + parts[part].map.ViewCount(), part);
  }
  const std::optional<Shutter> shutter = CommonShutter(parts, provenance.captures.size() == 1);
  map.SetShutter(shutter.value_or(Shutter{}));
  for (StoredMap& part : parts) {
    map.Append(std::move(part.map));
    stored.worlds.insert(stored.worlds.end(), part.worlds.begin(), part.worlds.end());
    AddCounts(part.statistics, stored.statistics);
  }
  if (!shutter) map.FreezeShutterMotions();

  std::vector<Copies> copies;
  for (auto& [key, shared] : frames) {
    for (const auto& [part, place] : shared.parts)
      gathered.frames_of[part][place] = static_cast<int>(copies.size());
    copies.push_back(std::move(shared.copies));
    provenance.frames.push_back(std::move(shared.frame));
  }
  StitchOverlaps(map, copies, options);
  const std::vector<ViewId> chosen = ChooseCopies(map, copies, options.audit);
  for (size_t i = 0; i < chosen.size(); ++i) provenance.frames[i].view = chosen[i];

  const std::vector<ViewId> order = OrderOfViews(map, provenance.frames);
  const std::vector<ViewId> new_number = map.KeepViews(order);
  for (MappedFrame& frame : provenance.frames) {
    if (frame.view != kNone) frame.view = new_number[frame.view];
  }
  for (const ViewId view : order) gathered.part_of.push_back(part_of[view]);
  SetPositions(stored);
  MakeTimesIncrease(map);
  stored.statistics.followed_by_flow = CountFollowed(map);
  return gathered;
}

}  // namespace ekfsfm

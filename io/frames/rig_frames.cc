// The image folders of a rig's cameras, as one source of instants.

#include <fmt/format.h>

#include <map>

#include "io/frames/frame_source.h"
#include "io/frames/natural_order.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// For each of the first camera's frames, that of another camera.
using Partners = std::vector<std::optional<size_t>>;

std::vector<SourceFrame> AllFramesOf(FrameSource& source) {
  std::vector<SourceFrame> frames;
  while (std::optional<SourceFrame> frame = source.Next()) frames.push_back(std::move(*frame));
  return frames;
}

// The nearest, within half of the other camera's usual interval.
Partners PairByTime(std::span<const SourceFrame> first, std::span<const SourceFrame> other) {
  std::vector<double> intervals;
  for (size_t i = 1; i < other.size(); ++i) intervals.push_back(other[i].time - other[i - 1].time);
  const auto nearest = [](std::span<const SourceFrame> frames, double time) -> size_t {
    const auto next = std::ranges::lower_bound(frames, time, {}, &SourceFrame::time);
    const bool is_before = next == frames.end() ||
                           (next != frames.begin() && time - next[-1].time < next->time - time);
    return next - frames.begin() - (is_before ? 1 : 0);
  };
  const double reach = Median(intervals) / 2;
  Partners partners(first.size());
  for (size_t i = 0; i < first.size(); ++i) {
    const size_t found = nearest(other, first[i].time);
    if (std::abs(other[found].time - first[i].time) <= reach &&
        nearest(first, other[found].time) == i)
      partners[i] = found;
  }
  return partners;
}

// By the name, or else by the number that ends it, as left_007 and right_007 have.
Partners PairByName(std::span<const SourceFrame> first, std::span<const SourceFrame> other) {
  std::map<std::string, size_t> by_stem;
  std::multimap<int, size_t> by_number;
  for (size_t i = 0; i < other.size(); ++i) {
    by_stem[FrameStem(other[i].name)] = i;
    if (const std::optional<int> number = NumberInName(other[i].name))
      by_number.emplace(*number, i);
  }
  Partners partners(first.size());
  for (size_t i = 0; i < first.size(); ++i) {
    const int number = NumberInName(first[i].name).value_or(-1);
    if (const auto same = by_stem.find(FrameStem(first[i].name)); same != by_stem.end()) {
      partners[i] = same->second;
    } else if (by_number.count(number) == 1) {
      partners[i] = by_number.extract(number).mapped();
    }
  }
  return partners;
}

class RigFrames : public FrameSource {
 public:
  RigFrames(std::span<const CameraFolder> cameras, const FrameSelection& selection) {
    const std::unique_ptr<FrameSource> first =
        OpenImageFolder(ListFrames(cameras[0].folder), selection);
    description_ = first->Description();
    levels_ = first->CommonLevels();
    frames_ = AllFramesOf(*first);
    for (const CameraFolder& camera : cameras.subspan(1)) AddCamera(camera);
    // Without a second camera it is the folder that it would have been.
    if (description_.others.empty()) return;
    description_.camera_name = cameras[0].folder.filename();
    description_.camera_number = cameras[0].number;
    for (SourceFrame& frame : frames_) frame.name.insert(0, description_.camera_name + '/');
  }

  std::optional<SourceFrame> Next() override {
    return next_ < frames_.size() ? std::optional(frames_[next_++]) : std::nullopt;
  }

  [[nodiscard]] std::vector<std::string> Names() const override {
    std::vector<std::string> names(frames_.size());
    std::ranges::transform(frames_, names.begin(), &SourceFrame::name);
    return names;
  }

 private:
  void AddCamera(const CameraFolder& camera) {
    // In seconds. Less is the jitter of a clock, and not of the exposure.
    constexpr double kMinLag = 5e-4;
    // Over a longer one, a rig's motion is not steady enough to allow for it.
    constexpr double kMaxLag = 0.025;
    const std::unique_ptr<FrameSource> source = OpenImageFolder(ListFrames(camera.folder), {});
    SourceDescription own = source->Description();
    const std::vector<SourceFrame> frames = AllFramesOf(*source);
    const auto count_of = [](const Partners& partners) {
      return std::ranges::count_if(partners, [](const auto& one) { return one.has_value(); });
    };
    Partners partners =
        description_.has_times && own.has_times ? PairByTime(frames_, frames) : Partners();
    // The cameras may have clocks of their own.
    const bool is_by_time = count_of(partners) > 0;
    if (!is_by_time) partners = PairByName(frames_, frames);

    std::vector<std::string>& warnings = description_.warnings;
    for (size_t i = 0; is_by_time && i < partners.size(); ++i) {
      const std::optional<size_t> partner = partners[i];
      if (partner && std::abs(frames[*partner].time - frames_[i].time) > kMaxLag)
        partners[i].reset();
    }
    if (count_of(partners) == 0) {
      warnings.push_back(
          fmt::format("{}: left out, since none of its frames {} one of the first camera's",
                      camera.folder.string(),
                      is_by_time ? fmt::format("is within {} ms of", 1e3 * kMaxLag)
                                 : "has the time or the name of"));
      return;
    }
    warnings.insert(warnings.end(), own.warnings.begin(), own.warnings.end());
    own.camera_name = camera.folder.filename();
    own.camera_number = camera.number;
    std::vector<std::string> alone;
    for (size_t i = 0; i < frames_.size(); ++i) {
      SourceFrame& first = frames_[i];
      const std::optional<size_t> partner = partners[i];
      if (!partner) {
        alone.push_back(first.name);
        continue;
      }
      SourceFrame& other = first.others.emplace_back(frames[*partner]);
      other.name.insert(0, own.camera_name + '/');
      other.index = first.index;
      other.camera = static_cast<int>(description_.others.size()) + 1;
      if (!is_by_time || std::abs(other.time - first.time) < kMinLag) other.time = first.time;
    }
    if (!alone.empty())
      warnings.push_back(
          fmt::format("{}: {} has no frame of that instant", ListSome(alone), own.camera_name));
    if (const auto unused = std::ssize(frames) - count_of(partners);
        unused > 0 && description_.frames == description_.sequence_length)
      warnings.push_back(fmt::format(
          "{}: {} frames were left out, since the first camera has none of their instants",
          camera.folder.string(), unused));
    description_.others.push_back(std::move(own));
  }

  std::vector<SourceFrame> frames_;
  size_t next_ = 0;
};

}  // namespace

std::unique_ptr<FrameSource> OpenRig(std::span<const CameraFolder> cameras,
                                     const FrameSelection& selection) {
  return std::make_unique<RigFrames>(cameras, selection);
}

}  // namespace ekfsfm

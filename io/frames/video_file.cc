#include <fmt/format.h>

#include <utility>

#include "io/frames/chapters.h"
#include "io/frames/natural_order.h"

namespace ekfsfm {
namespace {

class VideoFile : public FrameSource {
 public:
  // `path` is what messages name. Of `known`, the files, the warnings, the chapters' starts and
  // whether it is a stream are set.
  VideoFile(const Path& path, std::unique_ptr<VideoReader> reader, SourceDescription known,
            const FrameSelection& selection)
      : path_(path),
        reader_(std::move(reader)),
        facts_(reader_->Facts()),
        first_(FrameNumber(selection.first, 0)),
        last_(FrameNumber(selection.last, kMaxFrames)),
        stride_(selection.stride) {
    if (facts_.frames > kMaxFrames && selection.last.empty()) {
      throw FileError(
          path, fmt::format("it has more than the limit of {} frames; choose a part with --last",
                            kMaxFrames));
    }
    description_ = std::move(known);
    const Path& file = description_.files[0];
    description_.folder = file.has_parent_path() ? file.parent_path() : ".";
    description_.is_video = description_.has_times = true;
    if (facts_.frames_per_second > 0) description_.frames_per_second = facts_.frames_per_second;
    const double selected = std::min(facts_.frames, last_ + 1.0) - first_;
    description_.frames = static_cast<int>(std::ceil(std::max(0.0, selected) / stride_));
    description_.sequence_length = static_cast<int>(std::min<double>(facts_.frames, kMaxFrames));
    description_.pixel_aspect = facts_.pixel_aspect;
    description_.projection = facts_.projection;
    description_.recorded = RecordedOf(facts_);
    if (description_.chapter_starts.size() > 1)
      description_.recorded.duration = description_.chapter_starts[1];
    description_.has_telemetry = facts_.has_telemetry;
    for (const int index :
         {first_,
          std::max(first_,
                   facts_.frames > 0 ? std::min(last_, description_.sequence_length - 1) : last_)})
      description_.moments.push_back({index, index / description_.frames_per_second});
    // Pauses between chapters make it later.
    if (description_.files.size() > 1)
      description_.moments.back().time +=
          std::max(0.0, facts_.seconds - facts_.frames / description_.frames_per_second);
    if (first_ > 0) index_ += reader_->SkipTowards(first_);
    ahead_ = Read();
    if (!description_.size.empty()) return;
    throw FileError(path, description_.is_stream
                              ? "no frame came; a plain MP4 cannot be read from a pipe, but "
                                "NUT, Matroska, MPEG-TS and Y4M can"
                              : "there is no frame to read");
  }

  std::optional<SourceFrame> Next() override {
    return ahead_ ? std::exchange(ahead_, std::nullopt) : Read();
  }

  void EndWhen(const std::function<bool()>& should_end) override { reader_->EndWhen(should_end); }

  [[nodiscard]] std::vector<std::string> Names() const override {
    std::vector<std::string> names;
    const int end = std::min(reader_->CountFrames(), last_ + 1);
    for (int index = first_; index < end; index += stride_) names.push_back(VideoFrameName(index));
    return names;
  }

 private:
  [[nodiscard]] int FrameNumber(const std::string& name, int otherwise) const {
    if (name.empty()) return otherwise;
    const std::optional<int> number = NumberInName(name);
    if (!number) throw FileError(path_, "'" + name + "' is not a frame number");
    return std::min(*number, kMaxFrames);
  }

  std::optional<SourceFrame> Read() {
    while (index_ < last_) {
      const std::optional<GrabbedFrame> grabbed = reader_->Grab();
      if (!grabbed) break;
      ++index_;
      AdvanceClock(grabbed->time);
      if (index_ < first_) continue;
      if (grabbed->follows_damage) NoteDamage();
      if ((index_ - first_) % stride_ != 0) continue;
      const Picture picture = reader_->Retrieve();
      SourceFrame frame{.name = VideoFrameName(index_),
                        .index = index_,
                        .time = time_,
                        .image = picture.image,
                        .chroma = picture.chroma};
      if (description_.size.empty()) description_.size = frame.image.size();
      if (frame.image.empty() || grabbed->is_damaged) {
        frame.problem = "the video is damaged here";
        frame.ReleasePixels();
      }
      return frame;
    }
    if (index_ < last_) NoteEnd();
    last_ = index_;
    return std::nullopt;
  }

  // Time must increase, even in a bare stream, or where recordings were joined.
  void AdvanceClock(std::optional<double> stamp) {
    const double usual = index_ == 0 ? 0 : time_ + 1 / description_.frames_per_second;
    if (!stamp) {
      time_ = usual;
    } else if (index_ == 0 || *stamp + clock_offset_ > time_) {
      time_ = *stamp + clock_offset_;
    } else {
      if (clock_offset_ == 0)
        Warn(fmt::format("its timestamps do not increase at frame {}, so later ones were shifted",
                         index_));
      clock_offset_ = usual - *stamp;
      time_ = usual;
    }
  }

  // Once for each stretch.
  void NoteDamage() {
    constexpr double kSameStretchSeconds = 2;
    if (time_ > last_damage_ + kSameStretchSeconds)
      Warn(
          fmt::format("it is damaged at about {:.1f} s; frames may be missing or flawed up to its "
                      "next keyframe",
                      time_));
    last_damage_ = time_;
  }

  void NoteEnd() {
    description_.sequence_length = index_ + 1;
    // An edit list leaves frames out by design, and a variable rate makes the count a guess.
    if (index_ + 1 < 0.95 * facts_.frames &&
        time_ + 2 / description_.frames_per_second < 0.95 * ClaimedSeconds())
      Warn(fmt::format("only {} of its {} frames could be read", index_ + 1, facts_.frames));
  }

  [[nodiscard]] double ClaimedSeconds() const {
    return facts_.seconds > 0 ? facts_.seconds : facts_.frames / description_.frames_per_second;
  }

  void Warn(const std::string& cause) {
    description_.warnings.push_back(path_.string() + ": " + cause);
  }

  Path path_;
  std::unique_ptr<VideoReader> reader_;
  VideoFacts facts_;
  int first_;
  int last_;
  int stride_;
  int index_ = -1;
  double time_ = 0;
  double clock_offset_ = 0;
  double last_damage_ = -std::numeric_limits<double>::infinity();
  std::optional<SourceFrame> ahead_;
};

}  // namespace

std::string VideoFrameName(int index) { return fmt::format("frame_{:06}.jpg", index); }

std::unique_ptr<FrameSource> OpenVideoFile(const Path& input, const FrameSelection& selection) {
  SourceDescription known;
  known.files = {input};
  return std::make_unique<VideoFile>(input, LoadCodecs().OpenVideo(input), known, selection);
}

std::unique_ptr<FrameSource> OpenChapters(const FrameListing& listing,
                                          const FrameSelection& selection) {
  SourceDescription known;
  known.warnings = listing.warnings;
  for (const std::string& name : listing.names) known.files.push_back(listing.folder / name);
  JoinedChapters joined = JoinChapters(known.files);
  known.chapter_starts = joined.starts;
  if (!joined.after_pauses.empty())
    known.warnings.push_back(
        ListSome(joined.after_pauses) +
        ": of another recording than the file before, and joined to it all the same");
  return std::make_unique<VideoFile>(listing.folder, std::move(joined.reader), known, selection);
}

std::unique_ptr<FrameSource> OpenVideoStream(const Path& input, const FrameSelection& selection) {
  SourceDescription known;
  known.files = {input};
  known.is_stream = true;
  return std::make_unique<VideoFile>(input, LoadCodecs().OpenStream(input), known, selection);
}

}  // namespace ekfsfm

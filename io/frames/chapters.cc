#include "io/frames/chapters.h"

#include "io/frames/natural_order.h"

namespace ekfsfm {
namespace {

// A GoPro has the chapter before the recording's number: GX020123, or GOPR0123 and then GP010123.
std::optional<std::string> GoProRecordingOf(const std::string& name) {
  const std::string stem = ToLower(Path(name).stem());
  const size_t letters = stem.find_first_of("0123456789");
  if (stem.size() != 8 || stem[0] != 'g' || (letters != 2 && !stem.starts_with("gopr")) ||
      stem.find_first_not_of("0123456789", letters) != std::string::npos)
    return std::nullopt;
  return stem.substr(4);
}

std::optional<double> StartOf(const VideoFacts& facts) {
  const SourceDescription::Recorded recorded = RecordedOf(facts);
  if (!recorded.date.seconds) return std::nullopt;
  return *recorded.date.seconds - (recorded.is_of_the_end ? recorded.duration : 0);
}

class ChapterReader : public VideoReader {
 public:
  ChapterReader(std::vector<Path> files, std::vector<double> starts, VideoFacts facts)
      : files_(std::move(files)),
        starts_(std::move(starts)),
        facts_(std::move(facts)),
        reader_(LoadCodecs().OpenVideo(files_[0])) {}

  [[nodiscard]] VideoFacts Facts() const override { return facts_; }
  int SkipTowards(int index) override { return reader_->SkipTowards(index); }

  [[nodiscard]] int CountFrames() const override {
    int count = 0;
    for (const Path& file : files_) count += LoadCodecs().OpenVideo(file)->CountFrames();
    return count;
  }

  std::optional<GrabbedFrame> Grab() override {
    std::optional<GrabbedFrame> frame = reader_->Grab();
    while (!frame && chapter_ + 1 < files_.size()) {
      reader_ = LoadCodecs().OpenVideo(files_[++chapter_]);
      frame = reader_->Grab();
    }
    if (frame && frame->time) *frame->time += starts_[chapter_];
    return frame;
  }

  Picture Retrieve() override { return reader_->Retrieve(); }
  void EndWhen(std::function<bool()> /*should_end*/) override {}

 private:
  std::vector<Path> files_;
  std::vector<double> starts_;
  VideoFacts facts_;
  std::unique_ptr<VideoReader> reader_;
  size_t chapter_ = 0;
};

}  // namespace

void SortChapters(std::vector<std::string>& names) {
  SortNaturally(names);
  std::ranges::stable_sort(names, {}, GoProRecordingOf);
}

SourceDescription::Recorded RecordedOf(const VideoFacts& facts) {
  const DateTime zoned = ParseDateTime(facts.zoned_creation_time);
  if (zoned.has_zone) return {zoned, facts.seconds};
  return {.date = {ParseDateTime(facts.creation_time).seconds},
          .duration = facts.seconds,
          .is_local = facts.maker == VideoFacts::Maker::kGoPro,
          .is_of_the_end = facts.maker == VideoFacts::Maker::kAndroid};
}

JoinedChapters JoinChapters(const std::vector<Path>& files) {
  // In seconds. Dates are rounded, so a shorter pause shows nothing.
  constexpr double kMinPause = 3;
  JoinedChapters joined;
  VideoFacts whole;
  std::optional<double> first_start;
  std::vector<Path> absolute;
  for (size_t i = 0; i < files.size(); ++i) {
    const VideoFacts facts = LoadCodecs().OpenVideo(files[i])->Facts();
    const std::optional<double> date = StartOf(facts);
    absolute.push_back(std::filesystem::absolute(files[i]));
    if (i == 0) {
      whole = facts;
      first_start = date;
      joined.starts.push_back(0);
      continue;
    }
    const double pause = date && first_start ? *date - *first_start - whole.seconds : 0;
    if (pause > kMinPause || GoProRecordingOf(files[i]) != GoProRecordingOf(files[i - 1])) {
      whole.seconds += std::max(pause, kMinPause);
      joined.after_pauses.push_back(files[i].filename());
    }
    joined.starts.push_back(whole.seconds);
    whole.seconds += facts.seconds;
    whole.frames += facts.frames;
  }
  joined.reader =
      std::make_unique<ChapterReader>(std::move(absolute), joined.starts, std::move(whole));
  return joined;
}

}  // namespace ekfsfm

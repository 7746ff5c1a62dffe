#include <fmt/format.h>

#include <utility>

#include "io/codecs/codecs.h"
#include "io/frames/frame_source.h"
#include "io/frames/natural_order.h"

namespace ekfsfm {
namespace {

class VideoFile : public FrameSource {
 public:
  VideoFile(const Path& path, const FrameSelection& selection)
      : path_(path),
        // Absolute, so that FFmpeg cannot take the name for a protocol.
        reader_(LoadCodecs().OpenVideo(std::filesystem::absolute(path).string())),
        first_(FrameNumber(selection.first, 0)),
        last_(FrameNumber(selection.last, kMaxFrames)),
        stride_(selection.stride) {
    if (!reader_)
      throw FileError(
          path,
          "this is not a video that can be read: damaged, unfinished or in an unknown format");
    if (reader_->FrameCount() > kMaxFrames && selection.last.empty()) {
      throw FileError(
          path, fmt::format("it has more than the limit of {} frames; choose a part with --last",
                            kMaxFrames));
    }
    description_.folder = path.has_parent_path() ? path.parent_path() : ".";
    description_.files = {path};
    description_.is_video = description_.has_times = true;
    if (reader_->FramesPerSecond() > 0) description_.frames_per_second = reader_->FramesPerSecond();
    const double selected = std::min(reader_->FrameCount(), last_ + 1.0) - first_;
    description_.frames = static_cast<int>(std::ceil(std::max(0.0, selected) / stride_));
    ahead_ = Read();
    if (!ahead_ || ahead_->image.empty()) throw FileError(path, "there is no frame to read");
    description_.size = ahead_->image.size();
  }

  std::optional<SourceFrame> Next() override {
    return ahead_ ? std::exchange(ahead_, std::nullopt) : Read();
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
      double stamp = 0;
      if (!reader_->Grab(stamp)) break;
      // OpenCV gives no time for the frames that the decoder holds back until the end.
      const double next = ++index_ == 0 || stamp > time_
                              ? stamp
                              : time_ + (step_ > 0 ? step_ : 1 / description_.frames_per_second);
      step_ = index_ > 0 ? next - time_ : 0;
      time_ = next;
      if (index_ < first_ || (index_ - first_) % stride_ != 0) continue;
      return SourceFrame{.name = fmt::format("frame_{:06}.jpg", index_),
                         .index = index_,
                         .time = time_,
                         .image = reader_->Retrieve()};
    }
    if (index_ < last_ && index_ + 1 < 0.95 * reader_->FrameCount() &&
        time_ < 0.95 * reader_->FrameCount() / description_.frames_per_second) {
      description_.warnings.push_back(fmt::format("{}: only {} of its {} frames could be read",
                                                  path_.string(), index_ + 1,
                                                  reader_->FrameCount()));
    }
    last_ = index_;
    return std::nullopt;
  }

  Path path_;
  std::unique_ptr<VideoReader> reader_;
  int first_;
  int last_;
  int stride_;
  int index_ = -1;
  double time_ = 0;
  double step_ = 0;
  std::optional<SourceFrame> ahead_;
};

}  // namespace

std::unique_ptr<FrameSource> OpenVideoFile(const Path& input, const FrameSelection& selection) {
  return std::make_unique<VideoFile>(input, selection);
}

}  // namespace ekfsfm

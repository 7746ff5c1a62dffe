#include <set>
#include <utility>

#include "io/codecs/entry_point.h"
#include "io/codecs/module_parts.h"
#include "io/codecs/stream_input.h"
#include "io/codecs/video_picture.h"

namespace ekfsfm {
namespace {

// Frames that are decoded on several threads do not reliably say that they are damaged. So a video
// is decoded strictly and in parallel up to its first fault, and tolerantly on one thread from
// there.
enum class Decoding { kStrict, kTolerant };

// One pass through the best video stream of a file.
class StreamDecoder {
 public:
  StreamDecoder(const Path& path, Decoding decoding)
      : StreamDecoder(OpenContainer(path), path, decoding, kNoVideo) {}

  // `unreadable` is what to say of what is no video.
  StreamDecoder(FfmpegPointer<AVFormatContext> file, const Path& path, Decoding decoding,
                const char* unreadable)
      : decoding_(decoding), file_(std::move(file)) {
    CheckFfmpeg(avformat_find_stream_info(file_.get(), nullptr), path, unreadable);
    const AVCodec* decoder = nullptr;
    const int index = av_find_best_stream(file_.get(), AVMEDIA_TYPE_VIDEO, -1, -1, &decoder, 0);
    CheckFfmpeg(index, path, "it holds no video that can be decoded");
    // FFmpeg would draw a text file as a terminal does.
    if (decoder->id == AV_CODEC_ID_ANSI) throw FileError(path, unreadable);
    stream_ = file_->streams[index];
    for (AVStream* stream : std::span(file_->streams, file_->nb_streams)) {
      if (stream != stream_) stream->discard = AVDISCARD_ALL;
    }
    codec_.reset(avcodec_alloc_context3(decoder));
    CheckFfmpeg(avcodec_parameters_to_context(codec_.get(), stream_->codecpar), path, unreadable);
    codec_->pkt_timebase = stream_->time_base;
    codec_->max_pixels = kMaxPixels;
    constexpr int kMaxThreads = 16;
    codec_->thread_count =
        decoding == Decoding::kStrict ? std::clamp(cv::getNumThreads(), 1, kMaxThreads) : 1;
    // Other decoders may abort the program if they are made strict on several frames at once.
    if (decoder->id != AV_CODEC_ID_H264 && decoder->id != AV_CODEC_ID_HEVC) {
      codec_->thread_type = FF_THREAD_SLICE;
    } else if (decoding == Decoding::kStrict) {
      codec_->err_recognition |= AV_EF_EXPLODE;
    }
    CheckFfmpeg(avcodec_open2(codec_.get(), decoder, nullptr), path, unreadable);
  }

  // False at the end, and in a strict pass at a fault.
  bool Next() {
    has_fault_ = false;
    // A decoder that only repeats its error must not hold us for ever.
    constexpr int kMaxFaultsAtEnd = 64;
    for (int faults_at_end = 0; faults_at_end < kMaxFaultsAtEnd;) {
      const int status = avcodec_receive_frame(codec_.get(), frame_.get());
      if (status == AVERROR_EOF) return false;
      if (status == 0 ? IsDamaged() : status != AVERROR(EAGAIN)) has_fault_ = true;
      if (has_fault_ && decoding_ == Decoding::kStrict) return false;
      if (status == 0) return true;
      if (is_drained_) ++faults_at_end;
      Feed();
    }
    return false;
  }

  [[nodiscard]] bool HasFault() const { return has_fault_; }
  [[nodiscard]] bool IsDamaged() const {
    return frame_->decode_error_flags != 0 || (frame_->flags & AV_FRAME_FLAG_CORRUPT) != 0;
  }
  [[nodiscard]] const AVFrame& Frame() const { return *frame_; }
  [[nodiscard]] const AVStream& Stream() const { return *stream_; }

  [[nodiscard]] std::optional<double> Time() const {
    return SecondsAt(frame_->best_effort_timestamp);
  }

  // This decodes nothing, and uses the stream up.
  std::set<double> KeyframeTimes() {
    std::set<double> times;
    while (ReadPacket()) {
      const std::optional<double> time =
          SecondsAt(packet_->pts != AV_NOPTS_VALUE ? packet_->pts : packet_->dts);
      if (time && (packet_->flags & AV_PKT_FLAG_KEY) != 0) times.insert(*time);
    }
    return times;
  }

  // Like KeyframeTimes(), these two use the stream up.
  std::optional<EntryPoint> EntryBefore(int index) {
    return FindEntryPoint(*file_, *stream_, index);
  }
  int CountPackets() { return ekfsfm::CountPackets(*file_, *stream_); }

  // In place of the first Next(). False unless that has given the entry's own frame.
  bool StartAt(const EntryPoint& entry) {
    if (av_seek_frame(file_.get(), stream_->index, entry.decoded_at, AVSEEK_FLAG_BACKWARD) < 0)
      return false;
    while (ReadPacket() && packet_->pts != entry.shown_at) {
      if ((packet_->flags & AV_PKT_FLAG_KEY) != 0 && packet_->pts > entry.shown_at) return false;
    }
    if (packet_->size == 0 || avcodec_send_packet(codec_.get(), packet_.get()) < 0) return false;
    while (Next()) {
      if (frame_->pts >= entry.shown_at) return frame_->pts == entry.shown_at;
    }
    return false;
  }

  [[nodiscard]] VideoFacts Facts() const {
    const auto value_of = [](AVRational ratio) {
      return ratio.num > 0 && ratio.den > 0 ? av_q2d(ratio) : 0;
    };
    VideoFacts facts{.frames = static_cast<double>(stream_->nb_frames),
                     .frames_per_second = value_of(stream_->avg_frame_rate)};
    if (facts.frames_per_second == 0) facts.frames_per_second = value_of(stream_->r_frame_rate);
    if (stream_->duration > 0) {
      facts.seconds = static_cast<double>(stream_->duration) * value_of(stream_->time_base);
    } else if (file_->duration > 0) {
      facts.seconds = static_cast<double>(file_->duration) / AV_TIME_BASE;
    }
    if (facts.frames <= 0) facts.frames = std::round(facts.seconds * facts.frames_per_second);
    const double aspect = value_of(av_guess_sample_aspect_ratio(file_.get(), stream_, nullptr));
    if (aspect > 0) facts.pixel_aspect = aspect;
    facts.projection = ProjectionOf(*stream_);
    const auto tag = [](const AVDictionary* tags, const char* key) -> std::string {
      const AVDictionaryEntry* entry = av_dict_get(tags, key, nullptr, AV_DICT_IGNORE_SUFFIX);
      return entry != nullptr ? entry->value : "";
    };
    facts.creation_time = tag(file_->metadata, "creation_time");
    facts.zoned_creation_time = tag(file_->metadata, "com.apple.quicktime.creationdate");
    facts.has_telemetry = FindTelemetryStream(*file_) != nullptr;
    if (!tag(file_->metadata, "com.android.").empty()) facts.maker = VideoFacts::Maker::kAndroid;
    if (facts.has_telemetry ||
        tag(stream_->metadata, "handler_name").find("GoPro") != std::string::npos)
      facts.maker = VideoFacts::Maker::kGoPro;
    return facts;
  }

 private:
  [[nodiscard]] std::optional<double> SecondsAt(std::int64_t stamp) const {
    if (stamp == AV_NOPTS_VALUE) return std::nullopt;
    const double start =
        stream_->start_time == AV_NOPTS_VALUE ? 0 : static_cast<double>(stream_->start_time);
    return (static_cast<double>(stamp) - start) * stream_->time_base.num / stream_->time_base.den;
  }

  // The stream's next one. False at the end.
  bool ReadPacket() {
    constexpr int kMaxReadFaults = 1000;
    for (int faults = 0; faults < kMaxReadFaults;) {
      av_packet_unref(packet_.get());
      const int status = av_read_frame(file_.get(), packet_.get());
      if (status == AVERROR_EOF) break;
      if (status >= 0 && packet_->stream_index == stream_->index && packet_->size > 0) return true;
      if (status >= 0) continue;
      ++faults;
      has_fault_ = true;
    }
    return false;
  }

  // Gives the decoder a packet, or tells it of the end.
  void Feed() {
    if (is_drained_) return;
    is_drained_ = !ReadPacket();
    if (avcodec_send_packet(codec_.get(), is_drained_ ? nullptr : packet_.get()) < 0 ||
        (!is_drained_ && (packet_->flags & AV_PKT_FLAG_CORRUPT) != 0))
      has_fault_ = true;
  }

  Decoding decoding_;
  FfmpegPointer<AVFormatContext> file_;
  AVStream* stream_ = nullptr;
  FfmpegPointer<AVCodecContext> codec_;
  FfmpegPointer<AVPacket> packet_{av_packet_alloc()};
  FfmpegPointer<AVFrame> frame_{av_frame_alloc()};
  bool is_drained_ = false;
  // On the way to the present frame.
  bool has_fault_ = false;
};

VideoFacts FactsOfUpright(const StreamDecoder& decoder, const PictureConverter& converter) {
  VideoFacts facts = decoder.Facts();
  if (converter.SwapsAxes()) facts.pixel_aspect = 1 / facts.pixel_aspect;
  return facts;
}

class FfmpegReader : public VideoReader {
 public:
  explicit FfmpegReader(const Path& path)
      : absolute_(std::filesystem::absolute(path)),
        decoder_(path, Decoding::kStrict),
        converter_(decoder_.Stream()) {}

  [[nodiscard]] VideoFacts Facts() const override { return FactsOfUpright(decoder_, converter_); }

  int SkipTowards(int index) override {
    const std::optional<EntryPoint> entry =
        StreamDecoder(absolute_, Decoding::kTolerant).EntryBefore(index);
    if (!entry) return 0;
    StreamDecoder from_there(absolute_, Decoding::kStrict);
    if (!from_there.StartAt(*entry)) return 0;
    decoder_ = std::move(from_there);
    is_frame_waiting_ = true;
    return grabbed_ = entry->index;
  }

  [[nodiscard]] int CountFrames() const override {
    return StreamDecoder(absolute_, Decoding::kTolerant).CountPackets();
  }

  std::optional<GrabbedFrame> Grab() override {
    bool has_frame = std::exchange(is_frame_waiting_, false) || decoder_.Next();
    // Not every decoder tells again of a fault that it is allowed to pass over.
    const bool has_fault = decoder_.HasFault();
    if (has_fault && std::exchange(is_strict_, false)) {
      keyframe_times_ = StreamDecoder(absolute_, Decoding::kTolerant).KeyframeTimes();
      decoder_ = StreamDecoder(absolute_, Decoding::kTolerant);
      for (int i = 0; i <= grabbed_; ++i) has_frame = decoder_.Next();
    }
    if (!has_frame) return std::nullopt;
    ++grabbed_;
    const std::optional<double> time = decoder_.Time();
    if (has_fault && time) spoilt_until_ = EndOfFlaws(*time);
    return GrabbedFrame{
        time, decoder_.IsDamaged() || (time && spoilt_until_ && time < spoilt_until_), has_fault};
  }

  Picture Retrieve() override { return converter_.Convert(decoder_.Frame()); }
  void EndWhen(std::function<bool()> /*should_end*/) override {}

 private:
  // Frames inherit a flaw up to the next keyframe, and bend a model. Cameras write one every second
  // or two. Where it is further off, leaving the frames out would lose more than it saves.
  [[nodiscard]] std::optional<double> EndOfFlaws(double time) const {
    constexpr double kMaxSeconds = 2.5;
    // A keyframe that is damaged itself mends nothing.
    const auto next = decoder_.IsDamaged() ? keyframe_times_.upper_bound(time)
                                           : keyframe_times_.lower_bound(time);
    return next != keyframe_times_.end() && *next - time < kMaxSeconds ? std::optional(*next)
                                                                       : std::nullopt;
  }

  Path absolute_;
  StreamDecoder decoder_;
  PictureConverter converter_;
  bool is_strict_ = true;
  bool is_frame_waiting_ = false;
  std::set<double> keyframe_times_;
  std::optional<double> spoilt_until_;
  int grabbed_ = 0;
};

// There is no going back over a fault, and decoding on several threads would hold frames back.
class FfmpegStreamReader : public VideoReader {
 public:
  explicit FfmpegStreamReader(const Path& path)
      : input_(path),
        decoder_(input_.Open(), path, Decoding::kTolerant, kNoStream),
        converter_(decoder_.Stream()) {}

  [[nodiscard]] VideoFacts Facts() const override {
    VideoFacts facts = FactsOfUpright(decoder_, converter_);
    facts.frames = facts.seconds = 0;
    facts.has_telemetry = false;
    return facts;
  }

  std::optional<GrabbedFrame> Grab() override {
    if (!decoder_.Next()) return std::nullopt;
    return GrabbedFrame{decoder_.Time(), decoder_.IsDamaged(), decoder_.HasFault()};
  }

  Picture Retrieve() override { return converter_.Convert(decoder_.Frame()); }
  void EndWhen(std::function<bool()> should_end) override { input_.EndWhen(std::move(should_end)); }

 private:
  StreamInput input_;
  StreamDecoder decoder_;
  PictureConverter converter_;
};

}  // namespace

std::unique_ptr<VideoReader> OpenFfmpegStream(const Path& path) {
  return std::make_unique<FfmpegStreamReader>(path);
}

std::unique_ptr<VideoReader> OpenFfmpegReader(const Path& path) {
  return std::make_unique<FfmpegReader>(path);
}

}  // namespace ekfsfm

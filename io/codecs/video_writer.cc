#include "io/codecs/ffmpeg.h"

namespace ekfsfm {
namespace {

class FfmpegWriter : public VideoWriter {
 public:
  FfmpegWriter(Path path, cv::Size size, double frames_per_second) : path_(std::move(path)) {
    constexpr int kMaxTimeBase = 65535;
    constexpr int kQuantiser = 3;
    AVFormatContext* file = nullptr;
    Check(avformat_alloc_output_context2(&file, nullptr, "mp4", nullptr));
    file_.reset(file);
    codec_->width = frame_->width = size.width;
    codec_->height = frame_->height = size.height;
    frame_->format = codec_->pix_fmt = AV_PIX_FMT_YUV420P;
    codec_->time_base = av_d2q(1 / frames_per_second, kMaxTimeBase);
    codec_->flags |= AV_CODEC_FLAG_GLOBAL_HEADER | AV_CODEC_FLAG_QSCALE;
    codec_->global_quality = frame_->quality = kQuantiser * FF_QP2LAMBDA;
    Check(avcodec_open2(codec_.get(), nullptr, nullptr));
    stream_ = avformat_new_stream(file, nullptr);
    stream_->time_base = codec_->time_base;
    Check(avcodec_parameters_from_context(stream_->codecpar, codec_.get()));
    Check(avio_open(&file->pb, FileUrl(path_).c_str(), AVIO_FLAG_WRITE));
    Check(avformat_write_header(file, nullptr));
    Check(av_frame_get_buffer(frame_.get(), 0));
    frame_->pts = 0;
    scaler_.reset(sws_getContext(size.width, size.height, AV_PIX_FMT_BGR24, size.width, size.height,
                                 AV_PIX_FMT_YUV420P, SWS_BILINEAR, nullptr, nullptr, nullptr));
  }

  void Write(const cv::Mat& bgr) override {
    Check(av_frame_make_writable(frame_.get()));
    const std::array<const std::uint8_t*, 4> planes = {bgr.data};
    const std::array<int, 4> strides = {static_cast<int>(bgr.step)};
    sws_scale(scaler_.get(), planes.data(), strides.data(), 0, bgr.rows, frame_->data,
              frame_->linesize);
    Encode(frame_.get());
    ++frame_->pts;
  }

  void Close() override {
    Encode(nullptr);
    Check(av_write_trailer(file_.get()));
    Check(avio_closep(&file_->pb));
  }

 private:
  void Check(int status) const { CheckFfmpeg(status, path_, "cannot be written"); }

  void Encode(const AVFrame* frame) {
    Check(avcodec_send_frame(codec_.get(), frame));
    while (avcodec_receive_packet(codec_.get(), packet_.get()) == 0) {
      packet_->duration = 1;
      av_packet_rescale_ts(packet_.get(), codec_->time_base, stream_->time_base);
      Check(av_interleaved_write_frame(file_.get(), packet_.get()));
    }
  }

  Path path_;
  FfmpegPointer<AVFormatContext> file_;
  AVStream* stream_ = nullptr;
  FfmpegPointer<AVCodecContext> codec_{
      avcodec_alloc_context3(avcodec_find_encoder(AV_CODEC_ID_MPEG4))};
  FfmpegPointer<AVFrame> frame_{av_frame_alloc()};
  FfmpegPointer<AVPacket> packet_{av_packet_alloc()};
  FfmpegPointer<SwsContext> scaler_;
};

}  // namespace

std::unique_ptr<VideoWriter> OpenFfmpegWriter(const Path& path, cv::Size size,
                                              double frames_per_second) {
  return std::make_unique<FfmpegWriter>(path, size, frames_per_second);
}

}  // namespace ekfsfm

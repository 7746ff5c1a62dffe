#include "io/codecs/video_picture.h"

namespace ekfsfm {
namespace {

// Null if there is none.
template <typename Data>
const Data* SideDataOf(const AVStream& stream, AVPacketSideDataType type) {
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(60, 30, 100)
  const AVPacketSideData* side = av_packet_side_data_get(stream.codecpar->coded_side_data,
                                                         stream.codecpar->nb_coded_side_data, type);
  return side != nullptr ? reinterpret_cast<const Data*>(side->data) : nullptr;
#else
  return reinterpret_cast<const Data*>(av_stream_get_side_data(&stream, type, nullptr));
#endif
}

// The parity of the rows that were exposed first. Nothing for a progressive frame.
std::optional<int> FirstFieldOf(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_INTERLACED
  if ((frame.flags & AV_FRAME_FLAG_INTERLACED) == 0) return std::nullopt;
  return (frame.flags & AV_FRAME_FLAG_TOP_FIELD_FIRST) != 0 ? 0 : 1;
#else
  if (frame.interlaced_frame == 0) return std::nullopt;
  return frame.top_field_first != 0 ? 0 : 1;
#endif
}

// The two fields are from different moments, and so from different poses.
void KeepField(int parity, cv::Mat& image) {
  for (int y = 1 - parity; y < image.rows && image.rows > 1; y += 2) {
    cv::addWeighted(image.row(y > 0 ? y - 1 : y + 1), 0.5,
                    image.row(y + 1 < image.rows ? y + 1 : y - 1), 0.5, 0, image.row(y));
  }
}

}  // namespace

Projection ProjectionOf(const AVStream& stream) {
  const auto* mapping = SideDataOf<AVSphericalMapping>(stream, AV_PKT_DATA_SPHERICAL);
  if (mapping == nullptr) return Projection::kUnstated;
  const auto* stereo = SideDataOf<AVStereo3D>(stream, AV_PKT_DATA_STEREO3D);
  if (mapping->projection == AV_SPHERICAL_EQUIRECTANGULAR &&
      (stereo == nullptr || stereo->type == AV_STEREO3D_2D))
    return Projection::kSphere;
  // Later kinds include ordinary and fisheye pictures.
  return mapping->projection <= AV_SPHERICAL_EQUIRECTANGULAR_TILE ? Projection::kOtherPanorama
                                                                  : Projection::kUnstated;
}

PictureConverter::PictureConverter(const AVStream& stream) {
  // 3x3. It shows the pixel (p, q) at (m[0] p + m[3] q, m[1] p + m[4] q).
  const auto* m = SideDataOf<std::int32_t>(stream, AV_PKT_DATA_DISPLAYMATRIX);
  if (m == nullptr) return;
  transposes_ = std::abs(std::int64_t{m[1]}) > std::abs(std::int64_t{m[0]});
  mirrors_x_ = m[transposes_ ? 3 : 0] < 0;
  mirrors_y_ = m[transposes_ ? 1 : 4] < 0;
}

cv::Mat PictureConverter::Convert(const AVFrame& frame) {
  cv::Mat image = ToBgr(frame);
  if (image.empty()) return image;
  if (const std::optional<int> parity = FirstFieldOf(frame)) KeepField(*parity, image);
  if (transposes_) image = cv::Mat(image.t());
  if (mirrors_x_ || mirrors_y_)
    cv::flip(image, image, mirrors_x_ && mirrors_y_ ? -1 : static_cast<int>(mirrors_x_));
  return image.isContinuous() ? image : image.clone();
}

cv::Mat PictureConverter::ToBgr(const AVFrame& frame) {
  const std::array<int, 5> layout = {frame.width, frame.height, frame.format, frame.colorspace,
                                     frame.color_range};
  if (layout != layout_) {
    layout_ = layout;
    scaler_.reset(sws_getContext(
        frame.width, frame.height, static_cast<AVPixelFormat>(frame.format), frame.width,
        frame.height, AV_PIX_FMT_BGR24, SWS_BICUBIC, nullptr, nullptr, nullptr));
    constexpr int kUnchanged = 1 << 16;
    const int* colours = sws_getCoefficients(frame.colorspace);
    if (scaler_ && frame.color_range != AVCOL_RANGE_UNSPECIFIED) {
      sws_setColorspaceDetails(scaler_.get(), colours,
                               frame.color_range == AVCOL_RANGE_JPEG ? 1 : 0, colours, 1, 0,
                               kUnchanged, kUnchanged);
    }
  }
  if (!scaler_) return {};
  // The scaler writes whole blocks of pixels.
  constexpr int kBlock = 32;
  const cv::Mat3b padded(frame.height + 1, (frame.width + kBlock - 1) / kBlock * kBlock);
  const std::array<std::uint8_t*, 4> planes = {padded.data};
  const std::array<int, 4> strides = {static_cast<int>(padded.step)};
  sws_scale(scaler_.get(), frame.data, frame.linesize, 0, frame.height, planes.data(),
            strides.data());
  return padded(cv::Rect(0, 0, frame.width, frame.height));
}

}  // namespace ekfsfm

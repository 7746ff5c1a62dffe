#include "io/codecs/video_picture.h"

#include "io/codecs/module_parts.h"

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

// Lets a cv::Mat hold one of FFmpeg's frames, for as long as it or a copy lives.
class FrameHolder : public cv::MatAllocator {
 public:
  static cv::Mat Hold(const AVFrame& frame, cv::Mat plane) {
    static const FrameHolder kHolder = {};
    AVFrame* reference = av_frame_clone(&frame);
    if (reference == nullptr || reference->data[0] != frame.data[0]) {
      av_frame_free(&reference);
      return plane.clone();
    }
    plane.u = new cv::UMatData(&kHolder);
    plane.u->userdata = reference;
    plane.u->refcount = 1;
    return plane;
  }

  void deallocate(cv::UMatData* held) const override {
    FfmpegDeleter()(static_cast<AVFrame*>(held->userdata));
    delete held;
  }
  // It makes no room of its own.
  cv::UMatData* allocate(int /*dimensions*/, const int* /*sizes*/, int /*type*/, void* /*data*/,
                         size_t* /*steps*/, cv::AccessFlag /*access*/,
                         cv::UMatUsageFlags /*usage*/) const override {
    return nullptr;
  }
  bool allocate(cv::UMatData* /*data*/, cv::AccessFlag /*access*/,
                cv::UMatUsageFlags /*usage*/) const override {
    return false;
  }
};

// Nothing unless it has a plane each for Y, Cb and Cr, as nearly all compressed video has.
Picture PlanesOf(const AVFrame& frame) {
  const AVPixFmtDescriptor* format = av_pix_fmt_desc_get(static_cast<AVPixelFormat>(frame.format));
  if (format == nullptr || format->nb_components != 3 || format->flags != AV_PIX_FMT_FLAG_PLANAR ||
      format->comp[2].plane != 2 || format->comp[0].shift != 0 ||
      frame.colorspace == AVCOL_SPC_YCGCO ||
      std::min({frame.linesize[0], frame.linesize[1], frame.linesize[2]}) <= 0)
    return {};
  const int depth = format->comp[0].depth;
  const auto plane = [&](int index) {
    const int width = AV_CEIL_RSHIFT(frame.width, index == 0 ? 0 : format->log2_chroma_w);
    const int height = AV_CEIL_RSHIFT(frame.height, index == 0 ? 0 : format->log2_chroma_h);
    const cv::Mat stored(height, width, depth == 8 ? CV_8U : CV_16U, frame.data[index],
                         frame.linesize[index]);
    if (depth == 8) return FrameHolder::Hold(frame, stored);
    cv::Mat narrow;
    stored.convertTo(narrow, CV_8U, 1.0 / (1 << (depth - 8)));
    return narrow;
  };
  Chroma chroma{
      .blue = plane(1), .red = plane(2), .is_full_range = frame.color_range == AVCOL_RANGE_JPEG};
  if (frame.colorspace == AVCOL_SPC_BT709) {
    chroma.red_share = 0.2126F;
    chroma.blue_share = 0.0722F;
  } else if (frame.colorspace == AVCOL_SPC_BT2020_NCL || frame.colorspace == AVCOL_SPC_BT2020_CL) {
    chroma.red_share = 0.2627F;
    chroma.blue_share = 0.0593F;
  }
  return {plane(0), chroma};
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

Picture PictureConverter::Convert(const AVFrame& frame) {
  Picture picture = PlanesOf(frame);
  if (const std::pair colours(frame.color_trc, frame.color_primaries); colours != colours_) {
    colours_ = colours;
    to_display_ = DisplayColoursOf(frame);
  }
  if (picture.image.empty()) {
    picture.image = ToBgr(frame);
    if (!picture.image.empty()) to_display_.ApplyTo(picture.image);
  } else {
    picture.chroma.to_display = to_display_;
  }
  for (cv::Mat* plane : {&picture.image, &picture.chroma.blue, &picture.chroma.red}) {
    if (!plane->empty()) *plane = Upright(*plane, FirstFieldOf(frame));
  }
  return picture;
}

cv::Mat PictureConverter::Upright(cv::Mat plane, std::optional<int> first_field) const {
  if (first_field) {
    plane = plane.clone();
    KeepField(*first_field, plane);
  }
  if (transposes_) plane = cv::Mat(plane.t());
  if (!mirrors_x_ && !mirrors_y_) return plane;
  cv::Mat mirrored;
  cv::flip(plane, mirrored, mirrors_x_ && mirrors_y_ ? -1 : static_cast<int>(mirrors_x_));
  return mirrored;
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

#include <zimg.h>

#include "io/codecs/module_parts.h"

namespace ekfsfm {
namespace {

// Blue, green and red, from 0 to 1.
using ColourPlanes = std::array<cv::Mat1f, 3>;

// zimg and FFmpeg both number these as H.273 does.
struct ColourSpace {
  int transfer = ZIMG_TRANSFER_BT709;
  int primaries = ZIMG_PRIMARIES_BT709;
};

// False if zimg does not know the one or the other.
bool ConvertPlanes(ColourPlanes& planes, ColourSpace from, ColourSpace to) {
  // In cd/m²: the HDR level of white paper, by BT.2408. It becomes 1 in linear light.
  constexpr double kReferenceWhite = 203;
  const auto format_of = [&](ColourSpace space) {
    zimg_image_format format;
    zimg_image_format_default(&format, ZIMG_API_VERSION);
    format.width = planes[0].cols;
    format.height = 1;
    format.pixel_type = ZIMG_PIXEL_FLOAT;
    format.color_family = ZIMG_COLOR_RGB;
    format.matrix_coefficients = ZIMG_MATRIX_RGB;
    format.transfer_characteristics = static_cast<zimg_transfer_characteristics_e>(space.transfer);
    format.color_primaries = static_cast<zimg_color_primaries_e>(space.primaries);
    return format;
  };
  const std::array formats = {format_of(from), format_of(to)};
  zimg_graph_builder_params settings;
  zimg_graph_builder_params_default(&settings, ZIMG_API_VERSION);
  settings.nominal_peak_luminance = kReferenceWhite;
  // HLG's system gamma then goes on each channel, as in FFmpeg's zscale, and not on the luminance.
  // That is as saturated as ordinary video.
  settings.allow_approximate_gamma = 1;
  const std::unique_ptr<zimg_filter_graph, void (*)(zimg_filter_graph*)> graph(
      zimg_filter_graph_build(formats.data(), &formats[1], &settings), zimg_filter_graph_free);
  size_t bytes = 0;
  if (!graph || zimg_filter_graph_get_tmp_size(graph.get(), &bytes) != ZIMG_ERROR_SUCCESS)
    return false;
  // OpenCV's memory is aligned as zimg needs it.
  const cv::Mat1b scratch(1, static_cast<int>(bytes) + 1);
  ColourPlanes converted;
  zimg_image_buffer_const source = {ZIMG_API_VERSION, {}};
  zimg_image_buffer target = {ZIMG_API_VERSION, {}};
  for (size_t i = 0; i < 3; ++i) {
    converted[i].create(planes[i].size());
    const auto stride = static_cast<std::ptrdiff_t>(planes[i].step);
    source.plane[2 - i] = {planes[i].data, stride, ZIMG_BUFFER_MAX};
    target.plane[2 - i] = {converted[i].data, stride, ZIMG_BUFFER_MAX};
  }
  if (zimg_filter_graph_process(graph.get(), &source, &target, scratch.data, nullptr, nullptr,
                                nullptr, nullptr) != ZIMG_ERROR_SUCCESS)
    return false;
  planes = converted;
  return true;
}

// In linear light. All three shrink alike, so that the hue stays.
void RollOffHighlights(ColourPlanes& planes) {
  constexpr float kKnee = 0.8F;
  for (int i = 0; i < planes[0].cols; ++i) {
    const float peak = std::max({planes[0](i), planes[1](i), planes[2](i)});
    if (!(peak > kKnee)) continue;
    const float excess = (peak - kKnee) / (1 - kKnee);
    for (cv::Mat1f& plane : planes)
      plane(i) *= (kKnee + (1 - kKnee) * excess / (1 + excess)) / peak;
  }
}

}  // namespace

ColourTable DisplayColoursOf(const AVFrame& frame) {
  const bool is_hdr =
      frame.color_trc == AVCOL_TRC_ARIB_STD_B67 || frame.color_trc == AVCOL_TRC_SMPTE2084;
  const bool is_p3 = frame.color_primaries == AVCOL_PRI_SMPTE432;
  if (!is_hdr && !is_p3 && frame.color_primaries != AVCOL_PRI_BT2020) return {};
  ColourSpace own{.primaries = is_p3 ? ZIMG_PRIMARIES_ST432_1 : ZIMG_PRIMARIES_BT2020};
  if (is_hdr) own.transfer = frame.color_trc;
  if (frame.color_primaries == AVCOL_PRI_BT709) own.primaries = ZIMG_PRIMARIES_BT709;

  constexpr int kNodes = ColourTable::kNodes;
  ColourPlanes planes;
  for (int stride = kNodes * kNodes; cv::Mat1f & plane : planes) {
    plane.create(1, kNodes * kNodes * kNodes);
    for (int i = 0; i < plane.cols; ++i)
      plane(i) = static_cast<float>(i / stride % kNodes) / (kNodes - 1);
    stride /= kNodes;
  }
  constexpr ColourSpace kLinear{.transfer = ZIMG_TRANSFER_LINEAR};
  if (!ConvertPlanes(planes, own, kLinear)) return {};
  if (is_hdr) RollOffHighlights(planes);
  if (!ConvertPlanes(planes, kLinear, {})) return {};
  cv::Mat merged;
  cv::merge(std::vector<cv::Mat>(planes.begin(), planes.end()), merged);
  ColourTable table;
  merged.reshape(3, kNodes).convertTo(table.nodes, CV_8U, 255);
  return table;
}

}  // namespace ekfsfm

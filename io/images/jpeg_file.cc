#include "io/images/jpeg_file.h"

#include <array>
#include <csetjmp>
#include <cstdio>
#include <memory>

#include "io/images/image_kind.h"

// These need <cstdio> first, and jerror.h needs jpeglib.h.
#include <jpeglib.h>
#include <turbojpeg.h>
// clang-format off
#include <jerror.h>
// clang-format on

namespace ekfsfm {
namespace {

// Through libjpeg's own interface, which unlike TurboJPEG's shows every warning and takes any
// sampling.
class JpegDecoder {
 public:
  JpegDecoder(std::string_view bytes, const Path& path) : path_(path) {
    info_->err = jpeg_std_error(&errors_);
    info_->client_data = this;
    errors_.error_exit = Abort;
    errors_.emit_message = JudgeWarning;
    progress_.progress_monitor = LimitScans;
    Guarded([&] {
      jpeg_create_decompress(info_.get());
      info_->progress = &progress_;
      jpeg_mem_src(info_.get(), reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
      jpeg_read_header(info_.get(), TRUE);
      tells_of_missing_data_ =
          jpeg_has_multiple_scans(info_.get()) == FALSE && info_->arith_code == FALSE;
    });
  }

  [[nodiscard]] cv::Size Size() const {
    return CheckedSize(info_->image_width, info_->image_height, path_);
  }

  cv::Mat Decode() {
    const bool is_cmyk = info_->out_color_space == JCS_CMYK;
    const bool is_grey = info_->out_color_space == JCS_GRAYSCALE;
    if (!is_cmyk && !is_grey) info_->out_color_space = JCS_EXT_BGR;
    info_->do_fancy_upsampling = FALSE;
    cv::Mat image(Size(), is_cmyk ? CV_8UC4 : is_grey ? CV_8UC1 : CV_8UC3);
    std::vector<JSAMPROW> rows(image.rows);
    for (int i = 0; i < image.rows; ++i) rows[i] = image.ptr(i);
    Guarded([&] {
      jpeg_start_decompress(info_.get());
      while (info_->output_scanline < rows.size())
        jpeg_read_scanlines(info_.get(), &rows[info_->output_scanline],
                            rows.size() - info_->output_scanline);
    });
    if (!is_cmyk) return image;
    // Adobe stores the inks inverted.
    std::vector<cv::Mat> inks;
    cv::split(image, inks);
    const auto light = [&](int ink) { return cv::Mat(inks[ink].mul(inks[3], 1.0 / 255)); };
    cv::merge(std::vector{light(2), light(1), light(0)}, image);
    return image;
  }

  cv::Mat DecodeLuma() {
    if (info_->jpeg_color_space == JCS_YCbCr) info_->out_color_space = JCS_GRAYSCALE;
    return Decode();
  }

  Picture DecodePlanes() {
    const std::span<const jpeg_component_info> parts(info_->comp_info, info_->num_components);
    const auto sampling = [&](int i) {
      return cv::Size(parts[i].h_samp_factor, parts[i].v_samp_factor);
    };
    const cv::Size most(info_->max_h_samp_factor, info_->max_v_samp_factor);
    if (info_->jpeg_color_space != JCS_YCbCr || parts.size() != 3 || sampling(0) != most ||
        sampling(1) != sampling(2))
      return {Decode()};
    // It writes whole groups of blocks.
    const cv::Size group = most * DCTSIZE;
    const int across = (Size().width + group.width - 1) / group.width;
    const int down = (Size().height + group.height - 1) / group.height;
    std::array<cv::Mat, 3> planes;
    std::array<std::vector<JSAMPROW>, 3> rows;
    for (int i = 0; i < 3; ++i) {
      const cv::Size own = sampling(i) * DCTSIZE;
      cv::Mat padded(down * own.height, across * own.width, CV_8UC1);
      for (int y = 0; y < padded.rows; ++y) rows[i].push_back(padded.ptr(y));
      planes[i] = padded(cv::Rect(0, 0, static_cast<int>(parts[i].downsampled_width),
                                  static_cast<int>(parts[i].downsampled_height)));
    }
    info_->raw_data_out = TRUE;
    Guarded([&] {
      jpeg_start_decompress(info_.get());
      for (size_t y = 0; y < static_cast<size_t>(down); ++y) {
        std::array<JSAMPARRAY, 3> next = {};
        for (int i = 0; i < 3; ++i) next[i] = &rows[i][y * DCTSIZE * sampling(i).height];
        jpeg_read_raw_data(info_.get(), next.data(), group.height);
      }
    });
    return {planes[0], {planes[1], planes[2]}};
  }

 private:
  // libjpeg leaves by a jump, so `calls` may hold nothing that needs destroying.
  template <typename Calls>
  void Guarded(const Calls& calls) {
    if (setjmp(escape_) == 0) return calls();
    std::array<char, JMSG_LENGTH_MAX> cause = {};
    errors_.format_message(reinterpret_cast<j_common_ptr>(info_.get()), cause.data());
    throw FileError(path_, std::string("the JPEG is truncated or damaged: ") + cause.data());
  }

  static JpegDecoder& Of(j_common_ptr info) {
    return *static_cast<JpegDecoder*>(info->client_data);
  }
  static void Abort(j_common_ptr info) { std::longjmp(Of(info).escape_, 1); }

  // Many cameras earn harmless warnings. Missing or garbled data is not among them.
  static void JudgeWarning(j_common_ptr info, int /*level*/) {
    const int code = info->err->msg_code;
    if (code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE || code == JWRN_MUST_RESYNC ||
        (code == JWRN_JPEG_EOF && !Of(info).tells_of_missing_data_))
      Abort(info);
  }

  // A small file of endless scans would take hours.
  static void LimitScans(j_common_ptr info) {
    constexpr int kMaxScans = 500;
    if (Of(info).info_->input_scan_number <= kMaxScans) return;
    info->err->msg_code = JERR_BAD_PROG_SCRIPT;
    Abort(info);
  }

  const Path& path_;
  jpeg_error_mgr errors_ = {};
  jpeg_progress_mgr progress_ = {};
  jpeg_decompress_struct storage_ = {};
  std::unique_ptr<jpeg_decompress_struct, void (*)(j_decompress_ptr)> info_{
      &storage_, jpeg_destroy_decompress};
  std::jmp_buf escape_ = {};
  // If so, a file that lacks only its end marker is whole.
  bool tells_of_missing_data_ = false;
};

}  // namespace

cv::Mat DecodeJpeg(std::string_view bytes, const Path& path) {
  return JpegDecoder(bytes, path).Decode();
}

Picture DecodeJpegPlanes(std::string_view bytes, const Path& path) {
  return JpegDecoder(bytes, path).DecodePlanes();
}

cv::Mat DecodeJpegLuma(std::string_view bytes, const Path& path) {
  return JpegDecoder(bytes, path).DecodeLuma();
}

cv::Size JpegSize(std::string_view bytes, const Path& path) {
  return JpegDecoder(bytes, path).Size();
}

std::string EncodeJpeg(const cv::Mat& image, int quality) {
  const std::unique_ptr<void, int (*)(tjhandle)> handle(tjInitCompress(), tjDestroy);
  const bool is_grey = image.channels() == 1;
  const int sampling = is_grey ? TJSAMP_GRAY : TJSAMP_444;
  auto length = tjBufSize(image.cols, image.rows, sampling);
  std::string bytes(length, '\0');
  auto* data = reinterpret_cast<unsigned char*>(bytes.data());
  if (tjCompress2(handle.get(), image.data, image.cols, static_cast<int>(image.step), image.rows,
                  is_grey ? TJPF_GRAY : TJPF_BGR, &data, &length, sampling, quality,
                  TJFLAG_NOREALLOC) != 0) {
    throw std::runtime_error(std::string("cannot encode a JPEG: ") + tjGetErrorStr2(handle.get()));
  }
  bytes.resize(length);
  return bytes;
}

}  // namespace ekfsfm

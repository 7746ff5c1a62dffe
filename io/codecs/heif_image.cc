#include <libheif/heif.h>

#include <opencv2/imgproc.hpp>

#include "io/codecs/module_parts.h"

namespace ekfsfm {
namespace {

class HeifFile {
 public:
  HeifFile(std::string_view bytes, Path path) : path_(std::move(path)) {
    // This also finds the decoders that are plugins.
    static const heif_error kStarted = heif_init(nullptr);
    Check(kStarted);
    Check(heif_context_read_from_memory_without_copy(context_.get(), bytes.data(), bytes.size(),
                                                     nullptr));
    heif_image_handle* handle = nullptr;
    Check(heif_context_get_primary_image_handle(context_.get(), &handle));
    handle_.reset(handle);
  }

  [[nodiscard]] cv::Mat Decode() const {
    const cv::Size shown(heif_image_handle_get_width(handle_.get()),
                         heif_image_handle_get_height(handle_.get()));
    if (std::int64_t{shown.width} * shown.height > kMaxPixels)
      throw FileError(path_, "it is over the limit of " + std::to_string(kMaxPixels / 1'000'000) +
                                 " million pixels");
    const bool has_alpha = heif_image_handle_has_alpha_channel(handle_.get()) != 0;
    const std::unique_ptr<heif_decoding_options, void (*)(heif_decoding_options*)> options(
        heif_decoding_options_alloc(), heif_decoding_options_free);
    options->ignore_transformations = 1;
    options->convert_hdr_to_8bit = 1;
    heif_image* decoded = nullptr;
    Check(heif_decode_image(handle_.get(), &decoded, heif_colorspace_RGB,
                            has_alpha ? heif_chroma_interleaved_RGBA : heif_chroma_interleaved_RGB,
                            options.get()));
    const std::unique_ptr<heif_image, void (*)(const heif_image*)> image(decoded,
                                                                         heif_image_release);
    int stride = 0;
    std::uint8_t* pixels = heif_image_get_plane(decoded, heif_channel_interleaved, &stride);
    const cv::Mat stored(heif_image_get_height(decoded, heif_channel_interleaved),
                         heif_image_get_width(decoded, heif_channel_interleaved),
                         has_alpha ? CV_8UC4 : CV_8UC3, pixels, stride);
    // The transformations also cut off the encoder's padding, which is still to be done.
    const bool is_turned = (shown.width > shown.height) != (stored.cols > stored.rows);
    const cv::Rect kept({}, is_turned ? cv::Size(shown.height, shown.width) : shown);
    cv::Mat bgr;
    cv::cvtColor(stored(kept & cv::Rect({}, stored.size())), bgr,
                 has_alpha ? cv::COLOR_RGBA2BGRA : cv::COLOR_RGB2BGR);
    return bgr;
  }

  [[nodiscard]] std::string Exif() const {
    heif_item_id id = 0;
    if (heif_image_handle_get_list_of_metadata_block_IDs(handle_.get(), "Exif", &id, 1) < 1)
      return "";
    std::string block(heif_image_handle_get_metadata_size(handle_.get(), id), '\0');
    Check(heif_image_handle_get_metadata(handle_.get(), id, block.data()));
    return block.substr(
        std::min({block.find("II*\0", 0, 4), block.find("MM\0*", 0, 4), block.size()}));
  }

 private:
  void Check(const heif_error& error) const {
    if (error.code != heif_error_Ok)
      throw FileError(path_,
                      std::string("the HEIC or AVIF image cannot be read: ") + error.message);
  }

  Path path_;
  std::unique_ptr<heif_context, void (*)(heif_context*)> context_{heif_context_alloc(),
                                                                  heif_context_free};
  std::unique_ptr<heif_image_handle, void (*)(const heif_image_handle*)> handle_{
      nullptr, heif_image_handle_release};
};

}  // namespace

cv::Mat DecodeHeifImage(std::string_view bytes, const Path& path) {
  return HeifFile(bytes, path).Decode();
}

std::string ExtractHeifExif(std::string_view bytes) {
  try {
    return HeifFile(bytes, {}).Exif();
  } catch (const FileError&) {
    return "";
  }
}

}  // namespace ekfsfm

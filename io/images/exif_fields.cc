#include "io/images/exif_fields.h"

#include <libdeflate.h>
#include <libexif/exif-loader.h>

#include <charconv>

#include "io/base/binary.h"
#include "io/codecs/codecs.h"
#include "io/images/image_kind.h"
#include "io/images/tiff_directory.h"

namespace ekfsfm {
namespace {

// Writers differ in what they put before it.
std::string FromTiffHeader(std::string_view block) {
  return std::string(
      block.substr(std::min({block.find("II*\0", 0, 4), block.find("MM\0*", 0, 4), block.size()})));
}

std::string Inflated(std::string_view packed) {
  std::string text(1 << 20, '\0');
  const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  size_t size = 0;
  const bool is_whole =
      libdeflate_zlib_decompress(inflater.get(), packed.data(), packed.size(), text.data(),
                                 text.size(), &size) == LIBDEFLATE_SUCCESS;
  return text.substr(0, is_whole ? size : 0);
}

// ImageMagick's and GIMP's form: a line with a name, one with a length, and then hexadecimal.
std::string FromRawProfile(std::string text) {
  text.erase(0, text.find('\n', text.find('\n', 1) + 1));
  std::erase(text, '\n');
  std::string bytes;
  for (size_t i = 0; i + 1 < text.size(); i += 2) {
    std::uint8_t byte = 0;
    std::from_chars(&text[i], &text[i] + 2, byte, 16);
    bytes += static_cast<char>(byte);
  }
  return bytes;
}

// In both, the chunk may come after the pixels.
std::string ExifOfPng(std::string_view bytes) {
  ByteReader reader(bytes, {}, std::endian::big);
  reader.Take(8, 1);
  for (std::string_view type; type != "IEND"; reader.Take(4, 1)) {
    const auto length = reader.Read<std::uint32_t>();
    type = reader.Take(4, 1);
    const std::string_view data = reader.Take(length, 1);
    if (type == "eXIf") return FromTiffHeader(data);
    constexpr size_t kKeyBytes = sizeof("Raw profile type exif");
    if (data.size() <= kKeyBytes ||
        !(data.starts_with("Raw profile type exif") || data.starts_with("Raw profile type APP1")))
      continue;
    const std::string_view rest = data.substr(kKeyBytes);
    return FromTiffHeader(
        FromRawProfile(type == "zTXt" ? Inflated(rest.substr(1)) : std::string(rest)));
  }
  return "";
}

std::string ExifOfWebp(std::string_view bytes) {
  ByteReader reader(bytes, {});
  reader.Take(12, 1);
  while (true) {
    const std::string_view type = reader.Take(4, 1);
    const auto length = reader.Read<std::uint32_t>();
    const std::string_view data = reader.Take(length, 1);
    if (type == "EXIF") return FromTiffHeader(data);
    reader.Take(length % 2, 1);
  }
}

}  // namespace

ExifFields::ExifFields(std::string_view image) : data_(exif_data_new(), exif_data_unref) {
  try {
    switch (KindOf(image)) {
      case ImageKind::kJpeg: LoadJpeg(image); break;
      case ImageKind::kTiff: LoadTiff(image); break;
      case ImageKind::kPng: LoadTiff(ExifOfPng(image)); break;
      case ImageKind::kHeif: LoadTiff(LoadCodecs().ExifOfHeif(image)); break;
      case ImageKind::kUnknown:
        if (image.starts_with("RIFF")) LoadTiff(ExifOfWebp(image));
    }
  } catch (const FileError&) {
    return;  // The chunks have run out.
  }
}

void ExifFields::LoadJpeg(std::string_view bytes) {
  const std::unique_ptr<ExifLoader, void (*)(ExifLoader*)> loader(exif_loader_new(),
                                                                  exif_loader_unref);
  // It only reads them.
  exif_loader_write(loader.get(), reinterpret_cast<unsigned char*>(const_cast<char*>(bytes.data())),
                    bytes.size());
  if (ExifData* found = exif_loader_get_data(loader.get())) data_.reset(found);
}

// libexif itself reads only the first 64 kB of one.
void ExifFields::LoadTiff(std::string_view bytes) {
  constexpr size_t kMaxValueBytes = 1000;
  exif_data_set_byte_order(
      data_.get(), bytes.starts_with("II") ? EXIF_BYTE_ORDER_INTEL : EXIF_BYTE_ORDER_MOTOROLA);
  for (const auto& [directory, pointer] : {std::pair<ExifIfd, std::uint16_t>(EXIF_IFD_0, 0),
                                           {EXIF_IFD_EXIF, EXIF_TAG_EXIF_IFD_POINTER},
                                           {EXIF_IFD_GPS, EXIF_TAG_GPS_INFO_IFD_POINTER}}) {
    for (const TiffField& field : TiffFields(bytes, pointer)) {
      if (field.value.empty() || field.value.size() > kMaxValueBytes ||
          field.type > EXIF_FORMAT_DOUBLE)
        continue;
      ExifEntry* entry = exif_entry_new();
      entry->tag = static_cast<ExifTag>(field.tag);
      entry->format = static_cast<ExifFormat>(field.type);
      entry->components = field.count;
      entry->size = field.value.size();
      // The entry frees it.
      entry->data = static_cast<unsigned char*>(std::malloc(entry->size));
      std::ranges::copy(field.value, entry->data);
      exif_content_add_entry(data_->ifd[directory], entry);
      exif_entry_unref(entry);
    }
  }
}

double ExifFields::Number(ExifIfd directory, int tag, size_t part) const {
  const ExifEntry* entry = exif_content_get_entry(data_->ifd[directory], static_cast<ExifTag>(tag));
  const size_t size = entry == nullptr ? 0 : exif_format_get_size(entry->format);
  if (entry == nullptr || entry->size < (part + 1) * size) return 0;
  const bool is_little = exif_data_get_byte_order(data_.get()) == EXIF_BYTE_ORDER_INTEL;
  ByteReader value({reinterpret_cast<const char*>(entry->data) + part * size, size}, {},
                   is_little ? std::endian::little : std::endian::big);
  const auto ratio = [&](auto kind) {
    const double numerator = value.Read<decltype(kind)>();
    const double denominator = value.Read<decltype(kind)>();
    return denominator != 0 ? numerator / denominator : 0;
  };
  // Libraries write whichever type they are handed.
  switch (entry->format) {
    case EXIF_FORMAT_UNDEFINED:
    case EXIF_FORMAT_BYTE: return value.Read<std::uint8_t>();
    case EXIF_FORMAT_SHORT: return value.Read<std::uint16_t>();
    case EXIF_FORMAT_SSHORT: return value.Read<std::int16_t>();
    case EXIF_FORMAT_LONG: return value.Read<std::uint32_t>();
    case EXIF_FORMAT_SLONG: return value.Read<std::int32_t>();
    case EXIF_FORMAT_FLOAT: return value.Read<float>();
    case EXIF_FORMAT_DOUBLE: return value.Read<double>();
    case EXIF_FORMAT_RATIONAL: return ratio(std::uint32_t{});
    case EXIF_FORMAT_SRATIONAL: return ratio(std::int32_t{});
    default: return 0;
  }
}

std::string ExifFields::Text(ExifIfd directory, int tag) const {
  const ExifEntry* entry = exif_content_get_entry(data_->ifd[directory], static_cast<ExifTag>(tag));
  if (entry == nullptr || exif_format_get_size(entry->format) != 1) return "";
  std::string text(entry->data, std::find(entry->data, entry->data + entry->size, 0));
  return text.erase(text.find_last_not_of(' ') + 1);
}

}  // namespace ekfsfm

#include "io/images/tiff_orientation.h"

#include "io/binary.h"

namespace ekfsfm {

void ClearTiffOrientation(std::string& bytes) {
  constexpr std::uint16_t kOrientationTag = 274;
  constexpr std::uint16_t kBigTiff = 43;
  const bool is_little = bytes.starts_with("II");
  const auto reader_at = [&](std::uint64_t offset) {
    ByteReader reader(bytes, {}, is_little ? std::endian::little : std::endian::big);
    reader.Take(offset, 1);
    return reader;
  };
  try {
    const bool is_big = reader_at(2).Read<std::uint16_t>() == kBigTiff;
    const std::uint64_t directory =
        is_big ? reader_at(8).Read<std::uint64_t>() : reader_at(4).Read<std::uint32_t>();
    ByteReader entries = reader_at(directory);
    for (auto count = is_big ? entries.Read<std::uint64_t>() : entries.Read<std::uint16_t>();
         count > 0; --count) {
      const auto tag = entries.Read<std::uint16_t>();
      entries.Take(is_big ? 10 : 6, 1);  // Its type, which is a short, and its count.
      const std::string_view value = entries.Take(is_big ? 8 : 4, 1);
      if (tag == kOrientationTag)
        bytes.replace(value.data() - bytes.data(), 2, is_little ? "\1\0" : "\0\1", 2);
    }
  } catch (const FileError&) {
    return;
  }
}

}  // namespace ekfsfm

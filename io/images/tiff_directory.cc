#include "io/images/tiff_directory.h"

#include "io/base/binary.h"

namespace ekfsfm {
namespace {

class TiffReader {
 public:
  explicit TiffReader(std::string_view bytes)
      : bytes_(bytes), is_big_(At(2).Read<std::uint16_t>() == 43) {}

  [[nodiscard]] std::uint64_t FirstDirectory() const {
    return OffsetIn(
        bytes_.substr(std::min<size_t>(bytes_.size(), is_big_ ? 8 : 4), is_big_ ? 8 : 4));
  }

  [[nodiscard]] std::uint64_t OffsetIn(std::string_view value) const {
    ByteReader reader(value, {}, Order());
    return value.size() == 8 ? reader.Read<std::uint64_t>() : reader.Read<std::uint32_t>();
  }

  void ReadDirectory(std::uint64_t offset, std::vector<TiffField>& fields) const {
    // By type.
    constexpr std::array<size_t, 19> kSizes = {0, 1, 1, 2, 4, 8, 1, 1, 2, 4,
                                               8, 4, 8, 4, 0, 0, 8, 8, 8};
    const size_t word = is_big_ ? 8 : 4;
    ByteReader entries = At(offset);
    for (auto left = is_big_ ? entries.Read<std::uint64_t>() : entries.Read<std::uint16_t>();
         left > 0; --left) {
      TiffField field{entries.Read<std::uint16_t>(), entries.Read<std::uint16_t>(),
                      OffsetIn(entries.Take(word, 1))};
      const std::string_view place = entries.Take(word, 1);
      const size_t size = field.type < kSizes.size() ? kSizes[field.type] : 0;
      if (size == 0 || field.count > bytes_.size()) continue;
      const size_t length = size * field.count;
      field.value =
          (length <= word ? place
                          : bytes_.substr(std::min<std::uint64_t>(bytes_.size(), OffsetIn(place))))
              .substr(0, length);
      if (field.value.size() == length) fields.push_back(field);
    }
  }

 private:
  [[nodiscard]] std::endian Order() const {
    return bytes_.starts_with("II") ? std::endian::little : std::endian::big;
  }

  [[nodiscard]] ByteReader At(std::uint64_t offset) const {
    ByteReader reader(bytes_, {}, Order());
    reader.Take(offset, 1);
    return reader;
  }

  std::string_view bytes_;
  bool is_big_;
};

}  // namespace

std::vector<TiffField> TiffFields(std::string_view bytes, std::uint16_t pointer) {
  std::vector<TiffField> fields;
  try {
    const TiffReader reader(bytes);
    if (pointer == 0) reader.ReadDirectory(reader.FirstDirectory(), fields);
    for (const TiffField& field : pointer == 0 ? std::vector<TiffField>() : TiffFields(bytes)) {
      if (field.tag == pointer && fields.empty())
        reader.ReadDirectory(reader.OffsetIn(field.value), fields);
    }
  } catch (const FileError&) {
    return fields;
  }
  return fields;
}

void ClearTiffOrientation(std::string& bytes) {
  constexpr std::uint16_t kOrientationTag = 274;
  for (const TiffField& field : TiffFields(bytes)) {
    if (field.tag == kOrientationTag && field.value.size() >= 2)
      bytes.replace(field.value.data() - bytes.data(), 2, bytes.starts_with("II") ? "\1\0" : "\0\1",
                    2);
  }
}

}  // namespace ekfsfm

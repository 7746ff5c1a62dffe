#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace ekfsfm {

struct TiffField {
  std::uint16_t tag = 0;
  std::uint16_t type = 0;
  std::uint64_t count = 0;
  // Within the file's bytes, and in its byte order.
  std::string_view value = {};
};

// Of a TIFF or a BigTIFF, as far as they can be read: the fields of the first directory, or of the
// one that its field `pointer` leads to.
std::vector<TiffField> TiffFields(std::string_view bytes, std::uint16_t pointer = 0);

// Sets the first image's orientation to "as stored", since OpenCV applies it whatever it is asked.
void ClearTiffOrientation(std::string& bytes);

}  // namespace ekfsfm

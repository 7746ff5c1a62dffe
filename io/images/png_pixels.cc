#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <functional>
#include <memory>
#include <numeric>
#include <string>

#include "io/base/binary.h"
#include "io/images/png_file.h"

namespace ekfsfm {
namespace {

// Each word holds a pixel, and after its channels bytes that mean nothing.
using Lanes = std::uint8_t __attribute__((vector_size(16)));
using Words = std::uint32_t __attribute__((vector_size(16)));
constexpr int kRowsAtOnce = 4;
// Before and after a row, for the words of those that lag behind.
constexpr int kMargin = sizeof(Lanes);

constexpr int kPaeth = 4;

std::uint32_t BigEndian(std::string_view bytes) {
  return ByteReader(bytes, {}, std::endian::big).Read<std::uint32_t>();
}

// The IDAT chunks, up to the first one that is damaged.
std::string CompressedRows(std::string_view bytes) {
  constexpr size_t kSignature = 8;
  constexpr size_t kFraming = 12;  // Length, type and checksum.
  std::string joined;
  joined.reserve(bytes.size());
  bytes.remove_prefix(std::min(kSignature, bytes.size()));
  while (bytes.size() >= kFraming && BigEndian(bytes) <= bytes.size() - kFraming) {
    const std::string_view chunk = bytes.substr(4, size_t{4} + BigEndian(bytes));
    if (chunk.starts_with("IDAT")) {
      if (libdeflate_crc32(0, chunk.data(), chunk.size()) !=
          BigEndian(bytes.substr(4 + chunk.size())))
        break;
      joined += chunk.substr(4);
    }
    bytes.remove_prefix(chunk.size() + 8);
  }
  return joined;
}

std::uint32_t LoadWord(const std::uint8_t* from) {
  std::uint32_t word = 0;
  std::memcpy(&word, from, sizeof(word));
  return word;
}

void StoreWord(std::uint32_t word, std::uint8_t* to) { std::memcpy(to, &word, sizeof(word)); }

Lanes Least(Lanes a, Lanes b) { return a < b ? a : b; }
Lanes Apart(Lanes a, Lanes b) { return (a > b ? a : b) - Least(a, b); }

Lanes Paeth(Lanes left, Lanes above, Lanes corner) {
  const Lanes from_left = Apart(above, corner);
  const Lanes from_above = Apart(left, corner);
  // Unless it lies between the two, the corner is the furthest from the estimate.
  const Lanes from_corner =
      Apart(from_left, from_above) | Lanes((above >= corner) == (left >= corner));
  return from_left <= Least(from_above, from_corner) ? left
         : from_above <= from_corner                 ? above
                                                     : corner;
}

using Rows = std::array<std::uint8_t*, kRowsAtOnce>;

// Each pixel waits for the one on its left. So rows share the lanes, each a pixel behind the last.
void UnfilterByPaeth(std::ptrdiff_t channels, int length, const Rows filtered,
                     const std::uint8_t* row_above, const Rows rows) {
  Lanes left = {};
  Lanes corner = {};
  for (std::ptrdiff_t i = 0; i < length + (kRowsAtOnce - 1) * channels; i += channels) {
    const auto stored = [&](int row) { return LoadWord(filtered[row] + i - row * channels); };
    const auto above = Lanes(__builtin_shufflevector(Words(left), Words{}, 4, 0, 1, 2) |
                             Words{LoadWord(row_above + i)});
    left = Lanes(Words{stored(0), stored(1), stored(2), stored(3)}) + Paeth(left, above, corner);
    corner = above;
    for (int row = 0; row < kRowsAtOnce; ++row)
      StoreWord(Words(left)[row], rows[row] + i - row * channels);
  }
}

// False for a filter that does not exist.
bool Unfilter(int filter, int channels, int length, const std::uint8_t* filtered,
              const std::uint8_t* row_above, std::uint8_t* row) {
  const auto undo = [&](const auto& predict) {
    Lanes left = {};
    for (std::ptrdiff_t i = 0; i < length; i += channels) {
      left = Lanes(Words{LoadWord(filtered + i)}) +
             predict(left, Lanes(Words{LoadWord(row_above + i)}));
      StoreWord(Words(left)[0], row + i);
    }
  };
  switch (filter) {
    case 0: std::copy_n(filtered, length, row); return true;
    case 1:
      if (channels == 1) {
        std::partial_sum(filtered, filtered + length, row);
      } else {
        undo([](Lanes left, Lanes /*above*/) { return left; });
      }
      return true;
    case 2: std::transform(filtered, filtered + length, row_above, row, std::plus<>()); return true;
    case 3:
      undo([](Lanes left, Lanes above) { return (left & above) + ((left ^ above) >> 1); });
      return true;
    default: return false;
  }
}

}  // namespace

cv::Mat DecodePlainPng(std::string_view bytes, cv::Size size, int channels) {
  const int length = size.width * channels;
  const std::string compressed = CompressedRows(bytes);
  // Each row opens with its filter.
  cv::Mat1b stored(size.height, length + 1);
  const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> inflater(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!inflater ||
      libdeflate_zlib_decompress(inflater.get(), compressed.data(), compressed.size(), stored.data,
                                 stored.total(), nullptr) != LIBDEFLATE_SUCCESS)
    return {};
  cv::Mat image(size, CV_8UC(channels));
  cv::Mat1b room = cv::Mat1b::zeros(2 * kRowsAtOnce + 1, length + 2 * kMargin);
  Rows filtered;
  Rows rows;
  for (int i = 0; i < kRowsAtOnce; ++i) {
    filtered[i] = room[i] + kMargin;
    rows[i] = room[kRowsAtOnce + i] + kMargin;
  }
  std::uint8_t* above = room[2 * kRowsAtOnce] + kMargin;
  for (int y = 0, count = 0; y < size.height; y += count) {
    const int filter = stored(y, 0);
    const int most = filter == kPaeth ? std::min(kRowsAtOnce, size.height - y) : 1;
    for (count = 0; count < most && stored(y + count, 0) == filter; ++count)
      std::copy_n(stored[y + count] + 1, length, filtered[count]);
    if (filter == kPaeth) {
      UnfilterByPaeth(channels, length, filtered, above, rows);
    } else if (!Unfilter(filter, channels, length, filtered[0], above, rows[0])) {
      return {};
    }
    for (int i = 0; i < count; ++i) std::copy_n(rows[i], length, image.ptr(y + i));
    std::swap(rows[count - 1], above);
  }
  return image;
}

}  // namespace ekfsfm

#include "io/images/png_pixels.h"

#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

namespace ekfsfm {
namespace {

// A pixel's channels come first. The other lanes hold bytes that mean nothing.
using Lanes = std::int16_t __attribute__((vector_size(16)));
// Widened, with room for a load or store of all lanes at its last pixel.
using WideRow = std::vector<std::int16_t>;

constexpr int kPaeth = 4;

std::uint32_t BigEndian(std::string_view bytes) {
  std::uint32_t value = 0;
  for (const char byte : bytes.substr(0, 4)) value = value << 8 | static_cast<std::uint8_t>(byte);
  return value;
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

Lanes Magnitude(Lanes value) { return value > -value ? value : -value; }

Lanes Paeth(Lanes left, Lanes above, Lanes corner) {
  const Lanes from_left = Magnitude(above - corner);
  const Lanes from_above = Magnitude(left - corner);
  const Lanes from_corner = Magnitude(left + (above - corner - corner));
  const Lanes from_others = from_above < from_corner ? from_above : from_corner;
  return from_left > from_others ? (from_above > from_corner ? corner : above) : left;
}

// Each pixel waits for the one on its left. So two rows share the lanes, the lower a pixel behind.
void UnfilterTwoByPaeth(size_t channels, const std::array<WideRow, 2>& filtered,
                        const WideRow& row_above, std::array<WideRow, 2>& rows) {
  using Halves = std::int64_t __attribute__((vector_size(16)));
  const auto load = [](const std::int16_t* from) {
    std::int64_t half = 0;
    std::memcpy(&half, from, sizeof(half));
    return half;
  };
  const auto store = [](std::int64_t half, std::int16_t* to) {
    std::memcpy(to, &half, sizeof(half));
  };
  const std::int16_t* above_upper = row_above.data();
  const std::int16_t* stored_upper = filtered[0].data();
  const std::int16_t* stored_lower = filtered[1].data();
  std::int16_t* upper = rows[0].data();
  std::int16_t* lower = rows[1].data();
  Lanes left = {};
  Lanes corner = {};
  const auto step = [&](size_t i, std::int64_t stored_behind) {
    const auto above =
        Lanes(__builtin_shufflevector(Halves{load(above_upper + i), 0}, Halves(left), 0, 2));
    left =
        (Lanes(Halves{load(stored_upper + i), stored_behind}) + Paeth(left, above, corner)) & 255;
    corner = above;
    store(Halves(left)[0], upper + i);
  };
  step(0, 0);
  for (size_t i = 0, length = row_above.size() - sizeof(Lanes) / 2; i < length; i += channels) {
    step(i + channels, load(stored_lower + i));
    store(Halves(left)[1], lower + i);
  }
}

// False for a filter that does not exist.
bool Unfilter(int filter, int channels, const WideRow& filtered, const WideRow& row_above,
              WideRow& row) {
  const auto undo = [&](const auto& predict) {
    Lanes left = {};
    Lanes corner = {};
    for (size_t i = 0; i + sizeof(Lanes) / 2 < filtered.size(); i += channels) {
      Lanes stored;
      Lanes above;
      std::memcpy(&stored, &filtered[i], sizeof(Lanes));
      std::memcpy(&above, &row_above[i], sizeof(Lanes));
      left = (stored + predict(left, above, corner)) & 255;
      corner = above;
      std::memcpy(&row[i], &left, sizeof(Lanes));
    }
    return true;
  };
  switch (filter) {
    case 0: row = filtered; return true;
    case 1: return undo([](Lanes left, Lanes, Lanes) { return left; });
    case 2:
      std::transform(filtered.begin(), filtered.end(), row_above.begin(), row.begin(),
                     [](int stored, int above) { return (stored + above) & 255; });
      return true;
    case 3: return undo([](Lanes left, Lanes above, Lanes) { return (left + above) >> 1; });
    case kPaeth:
      return undo([](Lanes left, Lanes above, Lanes corner) { return Paeth(left, above, corner); });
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
  WideRow above(length + sizeof(Lanes) / 2, 0);
  std::array<WideRow, 2> filtered = {above, above};
  std::array<WideRow, 2> rows = filtered;
  for (int y = 0, count = 0; y < size.height; y += count) {
    count = y + 1 < size.height && stored(y, 0) == kPaeth && stored(y + 1, 0) == kPaeth ? 2 : 1;
    for (int i = 0; i < count; ++i) std::copy_n(stored.ptr(y + i) + 1, length, filtered[i].begin());
    if (count == 2) {
      UnfilterTwoByPaeth(channels, filtered, above, rows);
    } else if (!Unfilter(stored(y, 0), channels, filtered[0], above, rows[0])) {
      return {};
    }
    for (int i = 0; i < count; ++i) std::copy_n(rows[i].begin(), length, image.ptr(y + i));
    std::swap(rows[count - 1], above);
  }
  return image;
}

}  // namespace ekfsfm

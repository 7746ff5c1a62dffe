#pragma once

#include <algorithm>
#include <array>
#include <bit>

#include "io/base/file.h"

namespace ekfsfm {

static_assert(std::endian::native == std::endian::little, "binary files are written as in memory");

template <typename... Values>
void AppendBytes(std::string& bytes, const Values&... values) {
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof(values)), ...);
}

// Reads values in turn, and throws a FileError at the end of the data.
class ByteReader {
 public:
  ByteReader(std::string_view bytes, Path path, std::endian order = std::endian::little)
      : rest_(bytes), path_(std::move(path)), order_(order) {}

  template <typename Value>
  Value Read() {
    std::array<char, sizeof(Value)> raw = {};
    Take(1, sizeof(Value)).copy(raw.data(), raw.size());
    if (order_ != std::endian::native) std::reverse(raw.begin(), raw.end());
    return std::bit_cast<Value>(raw);
  }

  std::string_view Take(std::uint64_t count, size_t item_size) {
    if (count > rest_.size() / item_size) throw FileError(path_, "the file is truncated");
    const std::string_view taken = rest_.substr(0, count * item_size);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string ReadZeroTerminated() {
    std::string text(Take(rest_.find('\0'), 1));
    Take(1, 1);
    return text;
  }

 private:
  std::string_view rest_;
  Path path_;
  std::endian order_;
};

}  // namespace ekfsfm

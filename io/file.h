#pragma once

#include <cstdint>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>

namespace ekfsfm {

using Path = std::filesystem::path;

// Input past these is refused before memory is taken for it.
constexpr std::uintmax_t kMaxFileBytes = std::uintmax_t{1} << 30;
constexpr std::int64_t kMaxPixels = 250'000'000;
constexpr int kMaxFrames = 1'000'000;

// Reads as "file: cause", on one line.
class FileError : public std::runtime_error {
 public:
  FileError(const Path& path, const std::string& cause)
      : std::runtime_error(path.string() + ": " + cause), cause_(cause) {}

  [[nodiscard]] const std::string& Cause() const { return cause_; }

 private:
  std::string cause_;
};

std::string ReadFile(const Path& path, std::uintmax_t max_bytes = kMaxFileBytes);

// The first bytes, or none if the file cannot be read.
std::string ReadFileStart(const Path& path, size_t bytes);

// Checks every write, so that a full disk is an error.
void WriteFile(const Path& path, std::string_view bytes);

// Of ASCII letters only.
std::string ToLower(std::string text);

}  // namespace ekfsfm

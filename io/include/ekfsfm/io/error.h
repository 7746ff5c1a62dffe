#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>

namespace ekfsfm {

using Path = std::filesystem::path;

// Reads as "file: cause", on one line.
class FileError : public std::runtime_error {
 public:
  FileError(const Path& path, const std::string& cause)
      : std::runtime_error(path.string() + ": " + cause), file_(path), cause_(cause) {}

  [[nodiscard]] const Path& File() const { return file_; }
  [[nodiscard]] const std::string& Cause() const { return cause_; }

 private:
  Path file_;
  std::string cause_;
};

}  // namespace ekfsfm

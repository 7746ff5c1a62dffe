#include "io/base/file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <random>

namespace ekfsfm {
namespace {

using FileHandle = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

FileHandle OpenFile(const Path& path, const char* mode) {
  return {std::fopen(path.c_str(), mode), std::fclose};
}

std::string SystemCause() { return std::generic_category().message(errno); }

}  // namespace

void CheckFrameCount(size_t count, const Path& path, std::string_view things) {
  if (count > kMaxFrames)
    throw FileError(path, fmt::format("it holds more than the limit of {} {}", kMaxFrames, things));
}

std::string ReadFile(const Path& path, std::uintmax_t max_bytes) {
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(path, error);
  if (error) throw FileError(path, error.message());
  if (std::filesystem::is_directory(status)) throw FileError(path, "this is a folder, not a file");
  if (!std::filesystem::is_regular_file(status))
    throw FileError(path, "this is not a regular file");
  const std::uintmax_t size = std::filesystem::file_size(path);
  if (size > max_bytes) {
    throw FileError(
        path, fmt::format("its {} MB are over the limit of {} MB", size >> 20, max_bytes >> 20));
  }
  const FileHandle file = OpenFile(path, "rb");
  if (!file) throw FileError(path, SystemCause());
  std::string bytes(size, '\0');
  bytes.resize(std::fread(bytes.data(), 1, bytes.size(), file.get()));
  if (std::ferror(file.get()) != 0) throw FileError(path, SystemCause());
  return bytes;
}

std::string ReadFileStart(const Path& path, size_t bytes) {
  // Opening a pipe would wait for its writer.
  std::error_code missing;
  if (!std::filesystem::is_regular_file(path, missing)) return {};
  std::string start(bytes, '\0');
  const FileHandle file = OpenFile(path, "rb");
  start.resize(file ? std::fread(start.data(), 1, bytes, file.get()) : 0);
  return start;
}

static void WriteInMode(const Path& path, std::string_view bytes, const char* mode) {
  FileHandle file = OpenFile(path, mode);
  if (!file || std::fwrite(bytes.data(), 1, bytes.size(), file.get()) != bytes.size() ||
      std::fclose(file.release()) != 0) {
    throw FileError(path, "cannot be written: " + SystemCause());
  }
}

void WriteFile(const Path& path, std::string_view bytes) { WriteInMode(path, bytes, "wb"); }

void AppendToFile(const Path& path, std::string_view bytes) { WriteInMode(path, bytes, "ab"); }

void ReplaceFile(const Path& file, const std::function<void(const Path&)>& write) {
  // Another machine may be writing the same.
  const Path staged =
      file.parent_path() /
      fmt::format(".{}.{:08x}.partial", file.filename().string(), std::random_device()());
  std::error_code error;
  try {
    write(staged);
    SyncToDisk(std::array{staged});
    std::filesystem::rename(staged, file, error);
    if (error) throw FileError(file, "cannot be written: " + error.message());
  } catch (const FileError& failure) {
    std::filesystem::remove(staged, error);
    throw FileError(file, failure.Cause());
  } catch (...) {
    std::filesystem::remove(staged, error);
    throw;
  }
}

void SyncToDisk(std::span<const Path> paths) {
  // With all the writing begun, the waits overlap.
  for (const bool waits : {false, true}) {
    for (const Path& path : paths) {
      const FileHandle file = OpenFile(path, "rb");
      if (file && !waits) sync_file_range(fileno(file.get()), 0, 0, SYNC_FILE_RANGE_WRITE);
      // Some file systems cannot sync a folder.
      if (!file || (waits && fsync(fileno(file.get())) != 0 && errno != EINVAL))
        throw FileError(path, "cannot be written: " + SystemCause());
    }
  }
}

Path UnusedPath(const Path& folder, const std::string& name) {
  Path path = folder / name;
  for (int i = 2; std::filesystem::exists(std::filesystem::symlink_status(path)); ++i)
    path = folder / fmt::format("{}-{}", name, i);
  return path;
}

std::string ListSome(std::span<const std::string> names) {
  constexpr size_t kMaxNamed = 10;
  if (names.size() <= kMaxNamed) return fmt::to_string(fmt::join(names, ", "));
  return fmt::format("{} and {} more", fmt::join(names.first(kMaxNamed), ", "),
                     names.size() - kMaxNamed);
}

std::string ToLower(std::string text) {
  for (char& letter : text) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return text;
}

}  // namespace ekfsfm

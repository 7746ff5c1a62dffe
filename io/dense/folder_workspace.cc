#include "io/dense/folder_workspace.h"

#include <fmt/format.h>

#include <filesystem>
#include <fstream>
#include <span>

#include "io/base/file.h"

namespace ekfsfm {

Path FolderWorkspace::FileOf(Part part, int index) const {
  return folder_ / fmt::format("{}-{}", static_cast<int>(part), index);
}

void FolderWorkspace::Write(Part part, int index, std::span<const std::byte> bytes) const {
  WriteFile(FileOf(part, index), {reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

void FolderWorkspace::Read(Part part, int index, std::span<std::byte> bytes) const {
  std::ifstream file(FileOf(part, index), std::ios::binary);
  if (!file.read(reinterpret_cast<char*>(bytes.data()), std::ssize(bytes)))
    throw FileError(FileOf(part, index), "cannot be read again");
}

size_t FolderWorkspace::SizeOf(Part part, int index) const {
  std::error_code cause;
  const size_t size = std::filesystem::file_size(FileOf(part, index), cause);
  if (cause) throw FileError(FileOf(part, index), cause.message());
  return size;
}

void FolderWorkspace::Erase(Part part, int index) const {
  std::error_code ignored;
  std::filesystem::remove(FileOf(part, index), ignored);
}

}  // namespace ekfsfm

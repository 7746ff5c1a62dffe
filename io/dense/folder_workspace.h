#pragma once

#include <span>
#include <utility>

#include "ekfsfm/io/error.h"
#include "sfm/dense/workspace.h"

namespace ekfsfm {

// A file for each array, in a folder that exists. It throws FileError.
class FolderWorkspace final : public Workspace {
 public:
  explicit FolderWorkspace(Path folder) : folder_(std::move(folder)) {}

  void Write(Part part, int index, std::span<const std::byte> bytes) const override;
  void Read(Part part, int index, std::span<std::byte> bytes) const override;
  [[nodiscard]] size_t SizeOf(Part part, int index) const override;
  void Erase(Part part, int index) const override;

 private:
  [[nodiscard]] Path FileOf(Part part, int index) const;

  Path folder_;
};

}  // namespace ekfsfm

#pragma once

#include <set>
#include <vector>

#include "io/file.h"

namespace ekfsfm {

// A result that appears whole or not at all. Files wait in a hidden folder until Commit(), and a
// hidden list records which files are ours, so that no other is ever replaced or removed.
//
//   OutputFolder out(path, overwrite, {"points.ply"});
//   out.Write("points.ply", bytes);
//   out.Commit();
class OutputFolder {
 public:
  // Throws at once if the folder is unwritable, full or in use, if it holds an earlier result and
  // `overwrite` is not set, or if someone else's file has one of the `planned` names.
  OutputFolder(Path folder, bool overwrite, const std::vector<std::string>& planned);
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder();

  // `name` may have folders in it.
  void Write(const std::string& name, std::string_view bytes);

  // Where to create a file that a library writes itself.
  Path Stage(const std::string& name);

  // Replaces the earlier result.
  void Commit();

  [[nodiscard]] const Path& Folder() const { return folder_; }

 private:
  void Prepare(bool overwrite, const std::vector<std::string>& planned);
  void CheckNotForeign(const std::string& name) const;
  void Release() noexcept;

  Path folder_;
  Path staging_;
  bool created_folder_ = false;
  int lock_ = -1;
  bool locked_ = false;
  std::set<std::string> earlier_;
  std::set<std::string> staged_;
};

}  // namespace ekfsfm

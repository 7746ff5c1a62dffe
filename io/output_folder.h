#pragma once

#include <optional>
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
  OutputFolder(Path folder, bool overwrite, std::vector<std::string> planned);
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder();

  // Keeps whatever of the earlier result is one of these files, or lies in one of these folders.
  // If a new file needs its name, or it would pass for a part of the new result, it moves to
  // replaced/.
  void Spare(const std::vector<Path>& inputs);

  // For a partial result: unless the earlier one is partial too, that stays, and Folder() becomes a
  // subfolder. Returns a warning that says so.
  std::optional<std::string> YieldToWholeResult();

  // Whether the earlier result does.
  [[nodiscard]] bool HoldsFilesIn(const std::string& subfolder) const;

  // `name` may have folders in it.
  void Write(const std::string& name, std::string_view bytes);

  // Where to create a file that a library writes itself.
  Path Stage(const std::string& name);

  // Replaces the earlier result. Returns a warning if spared files had to move.
  std::vector<std::string> Commit();

  [[nodiscard]] Path Folder() const {
    return prefix_.empty() ? folder_ : (folder_ / prefix_).parent_path();
  }

 private:
  void Prepare(bool overwrite);
  [[nodiscard]] bool WouldPassForNew(const std::string& name) const;
  void CheckNotForeign(const std::string& name) const;
  void Release() noexcept;

  Path folder_;
  std::vector<std::string> planned_;
  Path staging_;
  bool created_folder_ = false;
  int lock_ = -1;
  bool locked_ = false;
  std::set<std::string> earlier_;
  std::set<std::string> spared_;
  std::set<std::string> staged_;
  // Of the staged names, if the result goes into a subfolder.
  std::string prefix_;
};

}  // namespace ekfsfm

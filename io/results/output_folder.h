#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "io/results/earlier_result.h"

namespace ekfsfm {

// A result that appears whole or not at all. Files wait in a hidden folder until Commit(), and a
// hidden list records which files are ours, so that no other is ever replaced or removed. Whatever
// of the earlier result must not be lost and cannot stay is set aside in replaced/, for good.
//
//   OutputFolder out(path, overwrite, {"points.ply"}, inputs);
//   out.Write("points.ply", bytes);
//   out.Commit();
class OutputFolder {
 public:
  // Throws at once if the folder is unwritable, full or in use, if it holds an earlier result and
  // `overwrite` is not set, or if someone else's file has one of the `planned` names. The `inputs`
  // are spared.
  OutputFolder(Path folder, bool overwrite, const std::vector<std::string>& planned,
               const std::vector<Path>& inputs = {});
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder();

  // Keeps whatever of the earlier result is one of these files, or lies in one of these folders.
  void Spare(const std::vector<Path>& inputs) { earlier_->Spare(inputs); }
  // For a file that the new result names, and so must stay where it is. False if it cannot, since
  // it is in the way of what has been staged.
  [[nodiscard]] bool Pin(const Path& file) { return earlier_->Pin(file, staged_); }
  // For a run that makes its frames itself: the earlier ones are not kept.
  void GiveUpFrames() { earlier_->GiveUpFrames(); }

  // For a partial result: unless the earlier one is partial too, that stays, and Folder() becomes a
  // subfolder. Returns a warning that says so.
  std::optional<std::string> YieldToWholeResult();

  // For a run that cannot be repeated: a file that cannot be written no longer stops the others.
  // Commit() throws for it, and first commits the rest unless there is an earlier result.
  void WriteWhateverFits() { writes_whatever_fits_ = true; }
  // In place of a Commit() that cannot be: moves what is staged into that folder, as far as it can.
  void Rescue(const Path& folder) noexcept;

  // Whether the earlier result does.
  [[nodiscard]] bool HoldsFilesIn(const std::string& subfolder) const;

  // `name` may have folders in it.
  void Write(const std::string& name, std::string_view bytes);
  // `write` gets where to create the file, and throws FileError.
  void Make(const std::string& name, const std::function<void(const Path&)>& write);
  // A hard link to `file`, or else a copy.
  void Link(const std::string& name, const Path& file);
  // For a file that is in the folder already. Commit() moves it to `name`.
  void Adopt(const std::string& name, const Path& file);
  // Where to create a file that a library goes on writing.
  Path Stage(const std::string& name);

  // Where a file waits, if it has been staged.
  [[nodiscard]] std::optional<Path> Staged(const std::string& name) const;
  // `work` gets an empty folder on the same disk, by its absolute path, which goes when it ends.
  void WithScratch(const std::function<void(const Path&)>& work);

  // Replaces the earlier result. Returns warnings of what has been moved.
  std::vector<std::string> Commit();

  [[nodiscard]] bool IsCommitted() const { return is_committed_; }

  [[nodiscard]] Path Folder() const {
    return prefix_.empty() ? folder_ : (folder_ / prefix_).parent_path();
  }

 private:
  void Prepare(bool overwrite, const std::vector<std::string>& planned,
               const std::vector<Path>& inputs);
  void ClearStaging(const std::vector<Path>& inputs);
  void CheckNotForeign(const std::string& name) const;
  void Replace();
  void Release() noexcept;

  Path folder_;
  Path staging_;
  bool created_folder_ = false;
  int lock_ = -1;
  bool owns_staging_ = false;
  std::unique_ptr<EarlierResult> earlier_;
  // Their names have the prefix.
  StagedFiles staged_;
  // If the result goes into a subfolder.
  std::string prefix_;
  bool is_committed_ = false;
  bool writes_whatever_fits_ = false;
  std::vector<std::string> unwritten_;
  std::string why_unwritten_;
  std::vector<std::string> warnings_;
};

}  // namespace ekfsfm

#include "io/results/output_folder.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "io/base/file_list.h"
#include "io/base/json.h"
#include "io/base/rename_all.h"
#include "io/base/result_layout.h"

namespace ekfsfm {
namespace {

constexpr std::uintmax_t kMinFreeBytes = 4 << 20;

std::string CannotWrite(const std::error_code& cause) {
  return "cannot be written: " + cause.message();
}

// Those that hold these files, up to `root`.
std::vector<Path> FoldersOf(const Renames& renames, const Path& root) {
  std::set<Path> folders = {root};
  for (const auto& [from, to] : renames) {
    for (Path part = to.lexically_relative(root).parent_path(); !part.empty();
         part = part.parent_path())
      folders.insert(root / part);
  }
  return {folders.begin(), folders.end()};
}

}  // namespace

OutputFolder::OutputFolder(Path folder, bool overwrite, const std::vector<std::string>& planned,
                           const std::vector<Path>& inputs)
    : folder_(std::move(folder)), staging_(folder_ / ".ekfsfm-staging") {
  try {
    Prepare(overwrite, planned, inputs);
  } catch (const std::filesystem::filesystem_error& error) {
    Release();
    throw FileError(folder_, CannotWrite(error.code()));
  } catch (...) {
    Release();
    throw;
  }
}

OutputFolder::~OutputFolder() { Release(); }

void OutputFolder::Prepare(bool overwrite, const std::vector<std::string>& planned,
                           const std::vector<Path>& inputs) {
  created_folder_ = std::filesystem::create_directories(folder_);
  lock_ = open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // Some network file systems have no locks, which is no reason to refuse them.
  if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw FileError(folder_, "another run is writing here");

  earlier_ = std::make_unique<EarlierResult>(folder_, planned);
  if (!earlier_->Names().empty() && !overwrite)
    throw FileError(folder_, "it holds an earlier result; add --overwrite to replace that");
  for (const std::string& name : planned) CheckNotForeign(name);
  if (std::filesystem::exists(staging_)) ClearStaging(inputs);
  owns_staging_ = true;
  std::filesystem::create_directory(staging_);
  if (std::filesystem::space(folder_).available < kMinFreeBytes)
    throw FileError(folder_, "cannot be written: the disk is full");
  Spare(inputs);
}

// Of what a run that was killed has left.
void OutputFolder::ClearStaging(const std::vector<Path>& inputs) {
  const std::string inside = (std::filesystem::canonical(staging_) / "").string();
  for (const Path& input : inputs) {
    std::error_code missing;
    if ((std::filesystem::canonical(input, missing) / "").string().starts_with(inside))
      throw FileError(staging_, "the input lies in this folder, which the run needs; move it out");
  }
  // A list that still waits marks a Commit() that a power cut has stopped. Version 0.1 has left a
  // stream's frames in new/.
  if (!std::filesystem::exists(staging_ / kFileListName) &&
      !std::filesystem::exists(staging_ / "new" / kFramesFolder)) {
    std::filesystem::remove_all(staging_);
    return;
  }
  const Path visible = UnusedPath(folder_, kRecoveredFolder);
  std::filesystem::rename(staging_, visible);
  warnings_.push_back("an earlier run was cut off, and what it had left is in " + visible.string());
}

void OutputFolder::Release() noexcept {
  std::error_code ignored;
  if (owns_staging_) std::filesystem::remove_all(staging_, ignored);
  // Only an empty folder can be removed.
  if (created_folder_) std::filesystem::remove(folder_, ignored);
  if (lock_ >= 0) close(lock_);
}

void OutputFolder::CheckNotForeign(const std::string& name) const {
  if (!earlier_->Names().contains(name) &&
      std::filesystem::exists(std::filesystem::symlink_status(folder_ / name))) {
    throw FileError(
        folder_ / name,
        "ekfsfm did not write this and will not replace it; move it or choose another --out");
  }
}

bool OutputFolder::HoldsFilesIn(const std::string& subfolder) const {
  const auto next = earlier_->Names().lower_bound(subfolder + '/');
  return next != earlier_->Names().end() && next->starts_with(subfolder + '/');
}

std::optional<std::string> OutputFolder::YieldToWholeResult() {
  if (earlier_->Names().empty()) return std::nullopt;
  if (earlier_->Names().contains("summary.json")) {
    const Json summary = Json::parse(ReadFile(folder_ / "summary.json"), nullptr, false);
    if (summary.contains("partial") && summary["partial"] == true) return std::nullopt;
  }
  std::string beside = kPartialFolder;
  for (int i = 2; std::filesystem::exists(folder_ / beside) && !HoldsFilesIn(beside); ++i)
    beside = fmt::format("{}-{}", kPartialFolder, i);
  prefix_ = beside + '/';
  for (auto& [name, file] : std::exchange(staged_, {})) staged_[prefix_ + name] = std::move(file);
  return "the whole result in " + folder_.string() + " was kept, and the partial one is in " +
         (folder_ / beside).string();
}

Path OutputFolder::Stage(const std::string& name) {
  CheckNotForeign(prefix_ + name);
  Path path = staging_ / "next" / name;
  std::error_code cause;
  std::filesystem::create_directories(path.parent_path(), cause);
  if (cause) throw FileError(Folder() / name, CannotWrite(cause));
  return staged_[prefix_ + name] = std::move(path);
}

void OutputFolder::Make(const std::string& name, const std::function<void(const Path&)>& write) {
  try {
    write(Stage(name));
  } catch (const FileError& error) {
    if (const auto torso = staged_.extract(prefix_ + name)) unlink(torso.mapped().c_str());
    if (!writes_whatever_fits_) throw FileError(Folder() / name, error.Cause());
    unwritten_.push_back((Folder() / name).string());
    why_unwritten_ = error.Cause();
  }
}

void OutputFolder::Write(const std::string& name, std::string_view bytes) {
  Make(name, [&](const Path& staged) { WriteFile(staged, bytes); });
}

void OutputFolder::Link(const std::string& name, const Path& file) {
  std::error_code cannot_link;
  std::filesystem::create_hard_link(std::filesystem::canonical(file), Stage(name), cannot_link);
  if (cannot_link) Write(name, ReadFile(file));
}

std::optional<Path> OutputFolder::Staged(const std::string& name) const {
  const auto found = staged_.find(prefix_ + name);
  return found == staged_.end() ? std::nullopt : std::optional(found->second);
}

void OutputFolder::WithScratch(const std::function<void(const Path&)>& work) {
  const Path scratch = std::filesystem::absolute(staging_ / "scratch");
  const auto remove = [](const Path* folder) {
    std::error_code ignored;
    std::filesystem::remove_all(*folder, ignored);
  };
  const std::unique_ptr<const Path, decltype(remove)> removal(&scratch, remove);
  if (std::error_code cause; !std::filesystem::create_directory(scratch, cause))
    throw FileError(folder_, CannotWrite(cause));
  work(scratch);
}

void OutputFolder::Adopt(const std::string& name, const Path& file) {
  staged_[prefix_ + name] = file;
}

void OutputFolder::Rescue(const Path& folder) noexcept {
  for (const auto& [name, file] : std::exchange(staged_, {})) {
    std::error_code ignored;
    std::filesystem::create_directories((folder / name).parent_path(), ignored);
    std::filesystem::rename(file, folder / name, ignored);
  }
}

std::vector<std::string> OutputFolder::Commit() {
  try {
    if (unwritten_.empty() || earlier_->Names().empty()) Replace();
  } catch (const std::filesystem::filesystem_error& error) {
    throw FileError(folder_, CannotWrite(error.code()));
  }
  if (!unwritten_.empty()) throw FileError(ListSome(unwritten_), why_unwritten_);
  return std::exchange(warnings_, {});
}

void OutputFolder::Replace() {
  using Fate = EarlierResult::Fate;
  const Path refuge = UnusedPath(folder_, kReplacedFolder);
  std::set<std::string> listed;
  std::set<std::string> parts_set_aside;
  Renames renames;
  for (const auto& [name, fate] : earlier_->Fates(staged_)) {
    if (fate == Fate::kStays || !name.starts_with(prefix_)) {
      listed.insert(name);
    } else if (fate == Fate::kSetAside) {
      renames.emplace_back(folder_ / name, refuge / name);
      parts_set_aside.insert((refuge / *Path(name).begin()).string());
    } else {
      renames.emplace_back(folder_ / name, staging_ / "earlier" / name);
    }
  }
  // A first result can be made again, and need not wait for the disk.
  const bool waits_for_disk = !renames.empty() || writes_whatever_fits_;
  std::vector<Path> arriving = {staging_ / kFileListName};
  for (const auto& [name, file] : staged_) {
    CheckNotForeign(name);
    renames.emplace_back(file, folder_ / name);
    arriving.push_back(file);
    listed.insert(name);
  }
  renames.emplace_back(staging_ / kFileListName, folder_ / kFileListName);
  const std::vector<Path> folders = FoldersOf(renames, folder_);
  for (const Path& folder : folders) std::filesystem::create_directories(folder);
  WriteFile(staging_ / kFileListName, FormatFileList(listed));
  if (waits_for_disk) SyncToDisk(arriving);
  if (const int cause = RenameAll(renames); cause != 0)
    throw FileError(folder_, CannotWrite({cause, std::generic_category()}));
  staged_.clear();
  is_committed_ = true;
  if (waits_for_disk) {
    // If this throws, the earlier files stay for now.
    owns_staging_ = false;
    SyncToDisk(folders);
    owns_staging_ = true;
  }
  // Only empty folders go.
  for (const std::string& name : earlier_->Names()) {
    if (listed.contains(name)) continue;
    for (Path part = Path(name).parent_path(); !part.empty(); part = part.parent_path())
      rmdir((folder_ / part).c_str());
  }
  if (!parts_set_aside.empty())
    warnings_.push_back(fmt::format(
        "of the earlier result, {} was kept; delete it once you do not need it",
        ListSome(std::vector<std::string>(parts_set_aside.begin(), parts_set_aside.end()))));
}

}  // namespace ekfsfm

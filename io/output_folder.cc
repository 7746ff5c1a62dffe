#include "io/output_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "io/json.h"
#include "io/rename_all.h"
#include "io/text/encoding.h"

namespace ekfsfm {
namespace {

constexpr const char* kFileList = ".ekfsfm-files";
constexpr std::string_view kFileListHeader = "ekfsfm file list 1";
constexpr std::uintmax_t kMinFreeBytes = 4 << 20;

std::set<std::string> ReadFileList(const Path& path) {
  if (!std::filesystem::exists(path)) return {};
  const std::string text = ReadFile(path);
  const std::vector<std::string_view> lines = SplitLines(text);
  if (lines.empty() || lines[0] != kFileListHeader)
    throw FileError(path, "a newer version wrote this, or it is damaged; choose another --out");
  std::set<std::string> names;
  for (size_t i = 1; i < lines.size(); ++i) {
    const Path name = Path(lines[i]).lexically_normal();
    if (!name.empty() && name.is_relative() && *name.begin() != "..") names.insert(name.string());
  }
  return names;
}

// The same under any name or link.
using FileIdentity = std::pair<dev_t, ino_t>;

std::optional<FileIdentity> IdentityOf(const Path& path) {
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0) return std::nullopt;
  return FileIdentity(status.st_dev, status.st_ino);
}

bool HaveTheSameBytes(const Path& one, const Path& other) {
  const std::uintmax_t size = std::filesystem::file_size(one);
  return size == std::filesystem::file_size(other) && size <= kMaxFileBytes &&
         ReadFile(one) == ReadFile(other);
}

}  // namespace

OutputFolder::OutputFolder(Path folder, bool overwrite, std::vector<std::string> planned)
    : folder_(std::move(folder)),
      planned_(std::move(planned)),
      staging_(folder_ / ".ekfsfm-staging") {
  try {
    Prepare(overwrite);
  } catch (const std::filesystem::filesystem_error& error) {
    Release();
    throw FileError(folder_, "cannot be written: " + error.code().message());
  } catch (...) {
    Release();
    throw;
  }
}

OutputFolder::~OutputFolder() { Release(); }

void OutputFolder::Prepare(bool overwrite) {
  created_folder_ = std::filesystem::create_directories(folder_);
  lock_ = open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  // Some network file systems have no locks, which is no reason to refuse them.
  if (flock(lock_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
    throw FileError(folder_, "another run is writing here");
  locked_ = true;

  earlier_ = ReadFileList(folder_ / kFileList);
  std::erase_if(earlier_, [&](const std::string& name) {
    return !std::filesystem::is_regular_file(folder_ / name);
  });
  if (!earlier_.empty() && !overwrite)
    throw FileError(folder_, "it holds an earlier result; add --overwrite to replace that");
  for (const std::string& name : planned_) CheckNotForeign(name);
  std::filesystem::remove_all(staging_);
  std::filesystem::create_directory(staging_);
  if (std::filesystem::space(folder_).available < kMinFreeBytes)
    throw FileError(folder_, "cannot be written: the disk is full");
}

void OutputFolder::Release() noexcept {
  std::error_code ignored;
  if (locked_) std::filesystem::remove_all(staging_, ignored);
  // Only an empty folder can be removed.
  if (created_folder_) std::filesystem::remove(folder_, ignored);
  if (lock_ >= 0) close(lock_);
}

void OutputFolder::CheckNotForeign(const std::string& name) const {
  if (!earlier_.contains(name) &&
      std::filesystem::exists(std::filesystem::symlink_status(folder_ / name))) {
    throw FileError(
        folder_ / name,
        "ekfsfm did not write this and will not replace it; move it or choose another --out");
  }
}

void OutputFolder::Spare(const std::vector<Path>& inputs) {
  if (earlier_.empty()) return;
  std::set<std::optional<FileIdentity>> read;
  for (const Path& input : inputs) read.insert(IdentityOf(input));
  read.erase(std::nullopt);
  for (const std::string& name : earlier_) {
    for (Path part = name; !spared_.contains(name); part = part.parent_path()) {
      if (read.contains(IdentityOf(folder_ / part))) spared_.insert(name);
      if (part.empty()) break;
    }
  }
}

bool OutputFolder::HoldsFilesIn(const std::string& subfolder) const {
  const auto next = earlier_.lower_bound(subfolder + '/');
  return next != earlier_.end() && next->starts_with(subfolder + '/');
}

std::optional<std::string> OutputFolder::YieldToWholeResult() {
  if (earlier_.empty()) return std::nullopt;
  if (earlier_.contains("summary.json")) {
    const Json summary = Json::parse(ReadFile(folder_ / "summary.json"), nullptr, false);
    if (summary.contains("partial") && summary["partial"] == true) return std::nullopt;
  }
  std::string beside = "partial";
  for (int i = 2; std::filesystem::exists(folder_ / beside) && !HoldsFilesIn(beside); ++i)
    beside = "partial-" + std::to_string(i);
  prefix_ = beside + '/';
  for (const std::string& name : earlier_) {
    if (!name.starts_with(prefix_)) spared_.insert(name);
  }
  return "the whole result in " + folder_.string() + " was kept, and the partial one is in " +
         (folder_ / beside).string();
}

Path OutputFolder::Stage(const std::string& name) {
  CheckNotForeign(prefix_ + name);
  staged_.insert(name);
  Path path = staging_ / "new" / name;
  std::filesystem::create_directories(path.parent_path());
  return path;
}

void OutputFolder::Write(const std::string& name, std::string_view bytes) {
  const Path staged = Stage(name);
  try {
    WriteFile(staged, bytes);
  } catch (const FileError& error) {
    throw FileError(Folder() / name, error.Cause());
  }
}

// Such as a binary model, which COLMAP would read in place of a new one in text.
bool OutputFolder::WouldPassForNew(const std::string& name) const {
  return prefix_.empty() && std::any_of(planned_.begin(), planned_.end(), [&](const Path& planned) {
           return *planned.begin() == *Path(name).begin();
         });
}

std::vector<std::string> OutputFolder::Commit() {
  std::set<std::string> removed;
  std::set_difference(earlier_.begin(), earlier_.end(), spared_.begin(), spared_.end(),
                      std::inserter(removed, removed.end()));
  std::set<std::string> listed;
  Renames arrivals;
  std::vector<std::string> moved;
  for (const std::string& name : spared_) {
    const std::string own = name.starts_with(prefix_) ? name.substr(prefix_.size()) : "";
    if (staged_.contains(own) && HaveTheSameBytes(folder_ / name, staging_ / "new" / own)) {
      staged_.erase(own);
    } else if (staged_.contains(own) || WouldPassForNew(name)) {
      std::string refuge = "replaced/" + name;
      while (std::filesystem::exists(folder_ / refuge) && !removed.contains(refuge))
        refuge.insert(0, "replaced/");
      arrivals.emplace_back(folder_ / name, folder_ / refuge);
      listed.insert(refuge);
      moved.push_back((folder_ / refuge).string());
      continue;
    }
    listed.insert(name);
  }
  for (const std::string& staged : staged_) {
    CheckNotForeign(prefix_ + staged);
    arrivals.emplace_back(staging_ / "new" / staged, folder_ / (prefix_ + staged));
    listed.insert(prefix_ + staged);
  }
  std::string list = std::string(kFileListHeader) + '\n';
  for (const std::string& name : listed) {
    std::filesystem::create_directories((folder_ / name).parent_path());
    list += name + '\n';
  }
  WriteFile(staging_ / kFileList, list);

  Renames renames;
  for (const std::string& name : removed)
    renames.emplace_back(folder_ / name, staging_ / std::to_string(renames.size()));
  renames.insert(renames.end(), arrivals.begin(), arrivals.end());
  renames.emplace_back(staging_ / kFileList, folder_ / kFileList);
  if (const int cause = RenameAll(renames); cause != 0)
    throw FileError(folder_, "cannot be written: " + std::generic_category().message(cause));
  // Only empty folders go.
  for (const std::string& name : earlier_) {
    if (listed.contains(name)) continue;
    for (Path part = Path(name).parent_path(); !part.empty(); part = part.parent_path())
      rmdir((folder_ / part).c_str());
  }
  earlier_ = std::move(listed);
  staged_.clear();
  if (moved.empty()) return {};
  return {"what this run read of the earlier result was kept as " + ListSome(moved)};
}

}  // namespace ekfsfm

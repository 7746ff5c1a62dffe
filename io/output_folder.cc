#include "io/output_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <utility>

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

using Renames = std::vector<std::pair<Path, Path>>;

// All of them, or else none. Returns errno.
int RenameAll(const Renames& renames) {
  for (size_t done = 0; done < renames.size(); ++done) {
    if (std::rename(renames[done].first.c_str(), renames[done].second.c_str()) == 0) continue;
    const int cause = errno;
    while (done-- > 0) std::rename(renames[done].second.c_str(), renames[done].first.c_str());
    return cause;
  }
  return 0;
}

// In a process and session of its own, which a kill of ours cannot stop half way.
int RenameAllDetached(const Renames& renames) {
  // Not the exit status, which is lost in a program that ignores SIGCHLD or reaps every child.
  void* shared =
      mmap(nullptr, sizeof(int), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared == MAP_FAILED) return RenameAll(renames);
  int& answer = *static_cast<int*>(shared);
  answer = EINTR;
  const pid_t child = fork();
  if (child == 0) setsid();
  if (child <= 0) answer = RenameAll(renames);
  if (child == 0) _exit(0);
  while (child > 0 && waitpid(child, nullptr, 0) < 0 && errno == EINTR) {
  }
  const int cause = answer;
  munmap(shared, sizeof(int));
  return cause;
}

}  // namespace

OutputFolder::OutputFolder(Path folder, bool overwrite, const std::vector<std::string>& planned)
    : folder_(std::move(folder)), staging_(folder_ / ".ekfsfm-staging") {
  try {
    Prepare(overwrite, planned);
  } catch (const std::filesystem::filesystem_error& error) {
    Release();
    throw FileError(folder_, "cannot be written: " + error.code().message());
  } catch (...) {
    Release();
    throw;
  }
}

OutputFolder::~OutputFolder() { Release(); }

void OutputFolder::Prepare(bool overwrite, const std::vector<std::string>& planned) {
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
  for (const std::string& name : planned) CheckNotForeign(name);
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

Path OutputFolder::Stage(const std::string& name) {
  CheckNotForeign(name);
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
    throw FileError(folder_ / name, error.Cause());
  }
}

void OutputFolder::Commit() {
  std::string list = std::string(kFileListHeader) + '\n';
  for (const std::string& name : staged_) {
    CheckNotForeign(name);
    std::filesystem::create_directories((folder_ / name).parent_path());
    list += name + '\n';
  }
  WriteFile(staging_ / kFileList, list);

  Renames renames;
  for (const std::string& name : earlier_)
    renames.emplace_back(folder_ / name, staging_ / std::to_string(renames.size()));
  for (const std::string& name : staged_)
    renames.emplace_back(staging_ / "new" / name, folder_ / name);
  renames.emplace_back(staging_ / kFileList, folder_ / kFileList);
  if (const int cause = RenameAllDetached(renames); cause != 0) {
    throw FileError(folder_, "cannot be written: " + std::generic_category().message(cause));
  }
  std::error_code not_empty;
  for (const std::string& name : earlier_) {
    if (Path(name).has_parent_path())
      std::filesystem::remove((folder_ / name).parent_path(), not_empty);
  }
  earlier_ = std::exchange(staged_, {});
}

}  // namespace ekfsfm

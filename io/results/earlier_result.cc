#include "io/results/earlier_result.h"

#include <sys/stat.h>

#include <optional>

#include "io/base/file_list.h"
#include "io/base/result_layout.h"

namespace ekfsfm {
namespace {

std::optional<std::pair<dev_t, ino_t>> IdentityOf(const Path& path) {
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0) return std::nullopt;
  return std::pair(status.st_dev, status.st_ino);
}

std::string PartOf(const std::string& name) { return name.substr(0, name.find('/')); }

bool HaveTheSameBytes(const Path& one, const Path& other) {
  const std::uintmax_t size = std::filesystem::file_size(one);
  return size == std::filesystem::file_size(other) && size <= kMaxFileBytes &&
         ReadFile(one) == ReadFile(other);
}

bool HasPart(const StagedFiles& staged, const std::string& part) {
  const auto next = staged.lower_bound(part + '/');
  return staged.contains(part) || (next != staged.end() && PartOf(next->first) == part);
}

}  // namespace

EarlierResult::EarlierResult(Path folder, const std::vector<std::string>& planned)
    : folder_(std::move(folder)), planned_parts_({kMapFileName}) {
  for (const std::string& name : planned) planned_parts_.insert(PartOf(name));
  const Path list = folder_ / kFileListName;
  if (!std::filesystem::exists(list)) return;
  for (const std::string& name : ParseFileList(ReadFile(list), list)) {
    const std::optional<Identity> identity = IdentityOf(folder_ / name);
    if (!identity || !std::filesystem::is_regular_file(folder_ / name)) continue;
    names_.insert(name);
    names_by_identity_.emplace(*identity, name);
  }
}

void EarlierResult::Spare(const std::vector<Path>& inputs) {
  if (names_.empty()) return;
  std::set<std::optional<Identity>> read;
  for (const Path& input : inputs) read.insert(IdentityOf(input));
  read.erase(std::nullopt);
  is_read_whole_ |= read.contains(IdentityOf(folder_));
  for (const std::string& name : names_) {
    bool is_read = is_read_whole_;
    for (Path path = name; !is_read && !path.empty(); path = path.parent_path())
      is_read = read.contains(IdentityOf(folder_ / path));
    if (!is_read) continue;
    read_.insert(name);
    read_parts_.insert(PartOf(name));
  }
}

bool EarlierResult::Pin(const Path& file, const StagedFiles& staged) {
  const std::optional<Identity> identity = names_.empty() ? std::nullopt : IdentityOf(file);
  if (!identity) return true;
  for (auto [at, end] = names_by_identity_.equal_range(*identity); at != end; ++at) {
    const std::string& name = at->second;
    // Another link to the same file may go.
    if (!std::filesystem::equivalent((folder_ / name).parent_path(), file.parent_path()) &&
        std::filesystem::canonical(file) != std::filesystem::canonical(folder_ / name))
      continue;
    read_.insert(name);
    const auto [part, is_new] = pinned_parts_.try_emplace(PartOf(name));
    if (is_new) part->second = !Compare(part->first, staged).clashes;
    return part->second;
  }
  return true;
}

// Saved frames may be all that is left of a stream. A map, pinhole views, a dense cloud and a mesh
// were asked for once, and only new ones take their place.
bool EarlierResult::IsKept(const std::string& name, const StagedFiles& staged) const {
  const std::string part = PartOf(name);
  if (read_.contains(name) || (part == kFramesFolder && keeps_frames_)) return true;
  const std::set<std::string_view> asked_for = {kMapFileName, kPinholeFolder, kDenseCloudName,
                                                kMeshName, kTexturedMeshName};
  return asked_for.contains(part) && !HasPart(staged, part);
}

EarlierResult::Comparison EarlierResult::Compare(const std::string& part,
                                                 const StagedFiles& staged) const {
  Comparison result;
  for (const std::string& name : names_) {
    if (result.clashes || PartOf(name) != part || !IsKept(name, staged)) continue;
    const auto twin = staged.find(name);
    result.clashes = twin != staged.end() && !HaveTheSameBytes(folder_ / name, twin->second);
    result.is_repeated &= twin != staged.end() && !result.clashes;
  }
  return result;
}

EarlierResult::Fate EarlierResult::FateOfKept(const std::string& part,
                                              const StagedFiles& staged) const {
  const Comparison comparison = Compare(part, staged);
  if (comparison.clashes) return Fate::kSetAside;
  if (pinned_parts_.contains(part)) return Fate::kStays;
  if (is_read_whole_) return Fate::kSetAside;
  // A planned one would pass for new, as a binary model does beside a new one in text.
  const bool may_stay = read_parts_.contains(part) && !planned_parts_.contains(part);
  return comparison.is_repeated || may_stay ? Fate::kStays : Fate::kSetAside;
}

std::map<std::string, EarlierResult::Fate> EarlierResult::Fates(const StagedFiles& staged) const {
  std::map<std::string, Fate> of_parts;
  std::map<std::string, Fate> fates;
  for (const std::string& name : names_) {
    Fate& fate = fates[name] = Fate::kRemoved;
    if (!IsKept(name, staged)) continue;
    const auto [part, is_new] = of_parts.try_emplace(PartOf(name));
    if (is_new) part->second = FateOfKept(part->first, staged);
    // A file that would stay has the bytes of any that is staged in its place.
    if (part->second == Fate::kSetAside || !staged.contains(name)) fate = part->second;
  }
  return fates;
}

}  // namespace ekfsfm

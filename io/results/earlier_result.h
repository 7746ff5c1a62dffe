#pragma once

#include <sys/types.h>

#include <map>
#include <set>
#include <vector>

#include "io/base/file.h"

namespace ekfsfm {

// Where the files of a new result wait, by the names that they are to have.
using StagedFiles = std::map<std::string, Path>;

// The result that a folder holds, and what becomes of its files when another takes its place. A
// part is an entry of the folder, such as images/ or map.sqlite, and moves as one.
class EarlierResult {
 public:
  enum class Fate { kRemoved, kStays, kSetAside };

  // `planned` are names that the new result may use. Throws FileError.
  EarlierResult(Path folder, const std::vector<std::string>& planned);

  [[nodiscard]] const std::set<std::string>& Names() const { return names_; }

  // These three are as OutputFolder has them.
  void Spare(const std::vector<Path>& inputs);
  bool Pin(const Path& file, const StagedFiles& staged);
  void GiveUpFrames() { keeps_frames_ = false; }

  [[nodiscard]] std::map<std::string, Fate> Fates(const StagedFiles& staged) const;

 private:
  // The same under any name or link.
  using Identity = std::pair<dev_t, ino_t>;
  struct Comparison {
    // Some file that is kept has a staged one in its place, with other bytes.
    bool clashes = false;
    // Each has one, with the same bytes.
    bool is_repeated = true;
  };

  [[nodiscard]] bool IsKept(const std::string& name, const StagedFiles& staged) const;
  [[nodiscard]] Comparison Compare(const std::string& part, const StagedFiles& staged) const;
  [[nodiscard]] Fate FateOfKept(const std::string& part, const StagedFiles& staged) const;

  Path folder_;
  std::set<std::string> names_;
  std::multimap<Identity, std::string> names_by_identity_;
  std::set<std::string> planned_parts_;
  std::set<std::string> read_;
  std::set<std::string> read_parts_;
  // With whether they can stay.
  std::map<std::string, bool> pinned_parts_;
  bool is_read_whole_ = false;
  bool keeps_frames_ = true;
};

}  // namespace ekfsfm

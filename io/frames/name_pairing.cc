#include "io/frames/name_pairing.h"

#include <algorithm>
#include <map>
#include <set>

#include "io/base/file.h"
#include "io/frames/natural_order.h"

namespace ekfsfm {
namespace {

// The stem, and then its folders from the innermost.
using PathEnding = std::vector<std::string>;

PathEnding EndingOf(std::string name) {
  std::ranges::replace(name, '\\', '/');
  PathEnding parts;
  for (const Path& folder : Path(name).lexically_normal().parent_path().relative_path()) {
    if (folder != "." && folder != "..") parts.push_back(folder.string());
  }
  parts.push_back(FrameStem(name));
  std::ranges::reverse(parts);
  return parts;
}

struct NamedSide {
  explicit NamedSide(std::span<const std::string> names) {
    for (size_t i = 0; i < names.size(); ++i) {
      if (names[i].empty()) continue;
      const PathEnding ending = EndingOf(names[i]);
      depth = std::max(depth, ending.size());
      if (ending.size() > 1) folders.insert(ending[1]);
      unpaired[ending].push_back(i);
    }
  }

  // By their first `length` parts. One that goes on into a folder of the other side is that
  // folder's, and one that ends there goes before those that go on.
  [[nodiscard]] std::map<PathEnding, std::vector<PathEnding>> CandidatesFor(const NamedSide& other,
                                                                            size_t length) const {
    std::map<PathEnding, std::vector<PathEnding>> candidates;
    for (const auto& [ending, indices] : unpaired) {
      if (ending.size() < length ||
          (ending.size() > length && other.folders.contains(ending[length])))
        continue;
      std::vector<PathEnding>& alike = candidates[{ending.begin(), ending.begin() + length}];
      if (alike.empty() || alike[0].size() > length) alike.push_back(ending);
    }
    return candidates;
  }

  // An image that is listed in several formats has several indices.
  std::map<PathEnding, std::vector<size_t>> unpaired;
  // That hold its images.
  std::set<std::string> folders;
  size_t depth = 0;
};

}  // namespace

NamePairing PairNames(std::span<const std::string> ours, std::span<const std::string> theirs) {
  NamePairing pairing{std::vector<std::optional<size_t>>(ours.size())};
  NamedSide one(ours);
  NamedSide other(theirs);
  for (size_t length = std::min(one.depth, other.depth); length > 0; --length) {
    const auto offered = other.CandidatesFor(one, length);
    for (const auto& [ending, own] : one.CandidatesFor(other, length)) {
      const auto found = offered.find(ending);
      if (found == offered.end()) continue;
      if (own.size() > 1 || found->second.size() > 1) {
        pairing.ambiguous = ours[one.unpaired.at(own[0])[0]];
        continue;
      }
      const std::vector<size_t> partners =
          std::move(other.unpaired.extract(found->second[0]).mapped());
      for (const size_t i : one.unpaired.at(own[0])) {
        const auto same = std::ranges::find(partners, Path(ours[i]).extension(),
                                            [&](size_t j) { return Path(theirs[j]).extension(); });
        pairing.partners[i] = same == partners.end() ? partners[0] : *same;
      }
      one.unpaired.erase(own[0]);
    }
  }
  return pairing;
}

}  // namespace ekfsfm

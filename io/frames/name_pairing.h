#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

namespace ekfsfm {

struct NamePairing {
  // For each of ours, the one of theirs that names the same image.
  std::vector<std::optional<size_t>> partners;
  // One that was left out since several would fit it alike, if there is any.
  std::string ambiguous = {};
};

// Two files seldom spell an image's path alike. So suffixes do not count, and folders only where
// they tell images apart: the longest common ending wins.
NamePairing PairNames(std::span<const std::string> ours, std::span<const std::string> theirs);

}  // namespace ekfsfm

#pragma once

#include <optional>
#include <string>
#include <vector>

namespace ekfsfm {

// Indices into `names`, with numbers by value and letters without regard to case. "100.05" comes
// before "100.1", unless the names show that what follows the point is a counter.
std::vector<size_t> NaturalOrder(const std::vector<std::string>& names);
void SortNaturally(std::vector<std::string>& names);

// What a frame's image and its pose file have in common: the name without folders, without the
// suffix, which converting would change, and without a ".color" or ".pose" before that.
std::string FrameStem(const std::string& name);

// The digits that end a file's stem, such as 12 for "rgb_00012.png".
std::optional<int> NumberInName(const std::string& name);

}  // namespace ekfsfm

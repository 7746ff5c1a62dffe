#pragma once

#include <optional>
#include <string>

namespace ekfsfm {

// As a file manager sorts: runs of digits by value, and letters without regard to case.
bool NaturalLess(const std::string& a, const std::string& b);

// The digits that end a file's stem, such as 12 for "rgb_00012.png".
std::optional<int> NumberInName(const std::string& name);

}  // namespace ekfsfm

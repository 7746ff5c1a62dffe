#pragma once

#include <vector>

#include "io/base/file.h"
#include "io/base/json.h"

namespace ekfsfm {

// A key with its value, or with all the values of its list or matrix.
struct Entry {
  // The keys from the outermost to its own, as the file spells them. A list's items have numbers.
  std::vector<std::string> keys;
  std::vector<std::string> words;

  [[nodiscard]] std::string Title() const;
  // These throw a FileError that names the key and the value.
  [[nodiscard]] std::vector<double> Numbers(const Path& path) const;
  [[nodiscard]] double Number(const Path& path) const;
};

// "Camera.fx" counts as two keys. A matrix in the form of OpenCV or ROS is one entry.
std::vector<Entry> EntriesOf(const Json& document);

// From what a program printed, or a person typed: labels, each followed by its numbers.
std::vector<Entry> PrintedEntries(const std::string& text);

// Only its letters and digits, in lower case, and without a remark in brackets.
std::string PlainKey(std::string_view key);

}  // namespace ekfsfm

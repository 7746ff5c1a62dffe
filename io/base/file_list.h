#pragma once

#include <set>

#include "io/base/file.h"

// The hidden list of the files in a folder that are ours.
namespace ekfsfm {

constexpr const char* kFileListName = ".ekfsfm-files";

// Only the names that stay inside the folder. Throws FileError for a later version, or damage.
std::set<std::string> ParseFileList(std::string_view text, const Path& path);
std::string FormatFileList(const std::set<std::string>& names);

}  // namespace ekfsfm

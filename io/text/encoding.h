#pragma once

#include <vector>

#include "io/base/file.h"

namespace ekfsfm {

// UTF-8 with '\n' line ends, from UTF-8, or from UTF-16 or UTF-32 with a byte-order mark.
// Typographic minus signs, quotes and spaces become plain ones. Throws for binary data.
std::string DecodeText(std::string_view bytes, const Path& path);

// With %XX for each byte that is no part of a UTF-8 character.
std::string EscapeInvalidUtf8(std::string_view bytes);

// With %XX for each control character, such as a line break.
std::string EscapeControls(std::string_view bytes);

std::string_view Trim(std::string_view text);
std::vector<std::string_view> SplitLines(std::string_view text);
// At spaces and tabs.
std::vector<std::string> SplitWords(std::string_view line);

}  // namespace ekfsfm

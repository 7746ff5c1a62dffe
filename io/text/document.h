#pragma once

#include "io/base/file.h"
#include "io/base/json.h"

namespace pugi {
class xml_document;
}  // namespace pugi

namespace ekfsfm {

// JSON, YAML or XML as one kind of tree, from text that DecodeText() gave. YAML may be OpenCV's
// dialect. Its scalars and XML's stay strings. Throws FileError with the line.
Json ParseDocument(const std::string& text, const Path& path);

// Throws FileError with the line.
void LoadXml(const std::string& text, const Path& path, pugi::xml_document& document);

// By its suffix or its first sign. Plain YAML has no such sign.
bool IsSurelyADocument(std::string_view text, const Path& path);

Json ReadDocument(const Path& path);

}  // namespace ekfsfm

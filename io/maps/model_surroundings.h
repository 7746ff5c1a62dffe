#pragma once

#include <optional>
#include <span>
#include <string>

#include "ekfsfm/io/error.h"
#include "io/base/json.h"

namespace ekfsfm {

// What lies around a COLMAP model.

struct SurroundingResult {
  Path folder = {};
  Json summary = Json::object();
  // Of the first of the models that were read.
  size_t first_model = 0;
};

// Empty unless the model is one of ours.
SurroundingResult ResultAround(const Path& model);

// A file, or a folder of chapters.
bool IsVideo(const Path& input);

// The folder or the video that holds images of these names.
std::optional<Path> FindImages(const Path& model, const SurroundingResult& result,
                               std::span<const std::string> names);

}  // namespace ekfsfm

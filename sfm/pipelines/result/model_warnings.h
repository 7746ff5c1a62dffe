#pragma once

#include <fmt/format.h>

#include <cstddef>
#include <string>

namespace ekfsfm {

// Smaller ones would repeat much the same.
inline constexpr size_t kModelsWarnedOf = 3;

// What a warning calls it.
inline std::string ModelName(size_t model, size_t models) {
  return models == 1 ? "the model" : fmt::format("model {}", model);
}

}  // namespace ekfsfm

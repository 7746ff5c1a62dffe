#pragma once

#include <nlohmann/json.hpp>

namespace ekfsfm {

using Json = nlohmann::ordered_json;

// File names need not be UTF-8, and must not make a result fail to be written.
inline std::string FormatJson(const Json& json, int indent = 2) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace ekfsfm

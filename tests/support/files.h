#pragma once

#include <gmock/gmock.h>

#include <cstdlib>

#include "io/base/file.h"

namespace ekfsfm {

// A folder that goes when the test does.
class Scratch {
 public:
  Scratch() {
    std::string pattern = (std::filesystem::temp_directory_path() / "ekfsfm-test-XXXXXX").string();
    root_ = mkdtemp(pattern.data());
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(root_, ignored);
  }

  Path operator/(const std::string& name) const { return root_ / name; }

  Path Write(const std::string& name, std::string_view bytes) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    WriteFile(root_ / name, bytes);
    return root_ / name;
  }

 private:
  Path root_;
};

// What `action` throws, or nothing.
template <typename Action>
std::string ErrorOf(const Action& action) {
  try {
    action();
  } catch (const std::exception& error) {
    return error.what();
  }
  return "";
}

using testing::HasSubstr;

}  // namespace ekfsfm

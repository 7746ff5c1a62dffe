#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "io/base/json.h"

namespace ekfsfm {

// A glTF document and its one buffer.
class GlbWriter {
 public:
  // With glTF's numbers for a view's target.
  enum class Use { kData = 0, kVertices = 34962, kIndices = 34963 };

  GlbWriter();

  // Returns the view's number.
  size_t AddBytes(std::string_view bytes, Use use);
  // These two return the accessor's number. Each column is an element.
  size_t AddFloats(const Eigen::MatrixXf& values, Use use);
  size_t AddTriangles(std::span<const std::array<std::uint32_t, 3>> triangles);

  std::string Bytes();

  Json document;

 private:
  std::string buffer_;
};

}  // namespace ekfsfm

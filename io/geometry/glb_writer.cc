#include "io/geometry/glb_writer.h"

#include <fmt/format.h>

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/base/binary.h"

namespace ekfsfm {

GlbWriter::GlbWriter()
    : document({{"asset", {{"version", "2.0"}, {"generator", "ekfsfm " EKFSFM_VERSION}}}}) {}

size_t GlbWriter::AddBytes(std::string_view bytes, Use use) {
  Json view = {{"buffer", 0}, {"byteOffset", buffer_.size()}, {"byteLength", bytes.size()}};
  if (use != Use::kData) view["target"] = static_cast<int>(use);
  buffer_.append(bytes).append((4 - bytes.size() % 4) % 4, '\0');
  document["bufferViews"].push_back(std::move(view));
  return document["bufferViews"].size() - 1;
}

size_t GlbWriter::AddFloats(const Eigen::MatrixXf& values, Use use) {
  constexpr int kFloat = 5126;
  const size_t view =
      AddBytes({reinterpret_cast<const char*>(values.data()), sizeof(float) * values.size()}, use);
  const auto list = [](const Eigen::VectorXf& one) {
    return std::vector<float>(one.begin(), one.end());
  };
  document["accessors"].push_back(
      {{"bufferView", view},
       {"componentType", kFloat},
       {"count", values.cols()},
       {"type", values.rows() == 1 ? "SCALAR" : fmt::format("VEC{}", values.rows())},
       {"min", list(values.rowwise().minCoeff())},
       {"max", list(values.rowwise().maxCoeff())}});
  return document["accessors"].size() - 1;
}

size_t GlbWriter::AddTriangles(std::span<const std::array<std::uint32_t, 3>> triangles) {
  constexpr int kUnsignedInt = 5125;
  const size_t view = AddBytes(
      {reinterpret_cast<const char*>(triangles.data()), triangles.size_bytes()}, Use::kIndices);
  document["accessors"].push_back({{"bufferView", view},
                                   {"componentType", kUnsignedInt},
                                   {"count", 3 * triangles.size()},
                                   {"type", "SCALAR"}});
  return document["accessors"].size() - 1;
}

std::string GlbWriter::Bytes() {
  document["buffers"].push_back({{"byteLength", buffer_.size()}});
  std::string text = FormatJson(document, -1);
  text.append((4 - text.size() % 4) % 4, ' ');
  const auto word = [](size_t value) { return static_cast<std::uint32_t>(value); };
  constexpr size_t kHeaderBytes = 12 + 8 + 8;
  std::string bytes = "glTF";
  AppendBytes(bytes, word(2), word(kHeaderBytes + text.size() + buffer_.size()), word(text.size()));
  bytes += "JSON" + text;
  AppendBytes(bytes, word(buffer_.size()), "BIN");
  return bytes + buffer_;
}

}  // namespace ekfsfm

#include "io/geometry/textured_model.h"

#include <fmt/format.h>

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cstdint>
#include <iterator>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/base/binary.h"
#include "io/geometry/glb_writer.h"

namespace ekfsfm {
namespace {

TexturedModel ModelInGlb(const Json& document, std::string_view buffer, const Path& path) {
  const auto bytes_of = [&](const Json& holder) {
    const Json& view = document.at("bufferViews").at(holder.at("bufferView").get<size_t>());
    ByteReader reader(buffer, path);
    reader.Take(view.at("byteOffset"), 1);
    return reader.Take(view.at("byteLength"), 1);
  };
  const auto fill = [&](const Json& accessor, void* target, size_t size) {
    ByteReader(bytes_of(accessor), path).Take(size, 1).copy(static_cast<char*>(target), size);
  };
  const auto accessor = [&](const Json& number) {
    return document.at("accessors").at(number.get<size_t>());
  };
  const Json& primitive = document.at("meshes").at(0).at("primitives").at(0);
  const Json& attributes = primitive.at("attributes");
  const size_t count =
      bytes_of(accessor(attributes.at("POSITION"))).size() / sizeof(Eigen::Vector3f);
  const auto take = [&](const char* name, auto& values) {
    values.resize(Eigen::NoChange, count);
    fill(accessor(attributes.at(name)), values.data(), sizeof(float) * values.size());
  };
  TexturedModel model;
  take("POSITION", model.positions);
  take("NORMAL", model.normals);
  take("TEXCOORD_0", model.texture_coordinates);
  const Json indices = accessor(primitive.at("indices"));
  model.triangles.resize(bytes_of(indices).size() / sizeof(model.triangles[0]));
  fill(indices, model.triangles.data(), std::span(model.triangles).size_bytes());
  if (std::ranges::any_of(model.triangles,
                          [&](const auto& one) { return std::ranges::max(one) >= count; }))
    throw FileError(path, "a triangle has a vertex that is not there");
  model.jpeg = bytes_of(document.at("images").at(0));
  model.origin = Eigen::Vector3d(
      document.at("nodes").at(0).at("translation").get<std::array<double, 3>>().data());
  return model;
}

}  // namespace

std::string FormatMeshGlb(const TexturedModel& model) {
  using Use = GlbWriter::Use;
  constexpr const char* kUnlit = "KHR_materials_unlit";
  constexpr int kLinear = 9729;
  constexpr int kClampToEdge = 33071;
  GlbWriter glb;
  Json primitive = {{"material", 0}, {"indices", glb.AddTriangles(model.triangles)}};
  primitive["attributes"]["POSITION"] = glb.AddFloats(model.positions, Use::kVertices);
  primitive["attributes"]["NORMAL"] = glb.AddFloats(model.normals, Use::kVertices);
  primitive["attributes"]["TEXCOORD_0"] = glb.AddFloats(model.texture_coordinates, Use::kVertices);
  const size_t image = glb.AddBytes(model.jpeg, Use::kData);
  Json& document = glb.document;
  document["images"].push_back(
      {{"name", "atlas"}, {"bufferView", image}, {"mimeType", "image/jpeg"}});
  // Mipmaps would mix neighbouring charts.
  document["samplers"].push_back({{"magFilter", kLinear},
                                  {"minFilter", kLinear},
                                  {"wrapS", kClampToEdge},
                                  {"wrapT", kClampToEdge}});
  document["textures"].push_back({{"source", 0}, {"sampler", 0}});
  // The photographs have the scene's light in them already.
  document["materials"].push_back(
      {{"name", "photographs"},
       {"doubleSided", true},
       {"pbrMetallicRoughness", {{"baseColorTexture", {{"index", 0}}}, {"metallicFactor", 0}}},
       {"extensions", {{kUnlit, Json::object()}}}});
  document["extensionsUsed"].push_back(kUnlit);
  document["meshes"].push_back({{"name", "mesh"}, {"primitives", Json::array({primitive})}});
  document["nodes"].push_back(
      {{"name", "mesh"},
       {"mesh", 0},
       {"translation", {model.origin.x(), model.origin.y(), model.origin.z()}}});
  document["scenes"].push_back({{"nodes", Json::array({0})}});
  document["scene"] = 0;
  return glb.Bytes();
}

TexturedModel ParseMeshGlb(std::string_view bytes, const Path& path) {
  constexpr const char* kForeign = "it is not as ekfsfm wrote it";
  constexpr size_t kHeaderBytes = 12;
  ByteReader reader(bytes, path);
  reader.Take(kHeaderBytes, 1);
  const auto next_chunk = [&] {
    const auto size = reader.Read<std::uint32_t>();
    reader.Read<std::uint32_t>();
    return reader.Take(size, 1);
  };
  try {
    const Json document = Json::parse(next_chunk());
    if (!document.at("asset").at("generator").get<std::string>().starts_with("ekfsfm"))
      throw FileError(path, kForeign);
    return ModelInGlb(document, next_chunk(), path);
  } catch (const Json::exception&) {
    throw FileError(path, kForeign);
  }
}

std::string FormatObj(const TexturedModel& model, const std::string& stem) {
  std::string text = fmt::format("mtllib {}.mtl\nusemtl photographs\n", stem);
  const auto out = std::back_inserter(text);
  // OBJ numbers positions and texture coordinates apart, so the surface stays whole at the seams.
  std::map<std::array<float, 3>, size_t> numbers;
  std::vector<size_t> position_of;
  for (Eigen::Index i = 0; i < model.positions.cols(); ++i) {
    const Eigen::Vector3f at = model.positions.col(i);
    const auto [number, is_new] = numbers.try_emplace({at.x(), at.y(), at.z()}, numbers.size() + 1);
    position_of.push_back(number->second);
    const Eigen::Vector3d wide = model.origin + at.cast<double>();
    const int digits = model.origin.isZero(0) ? 9 : 15;
    if (is_new)
      fmt::format_to(out, "v {0:.{3}g} {1:.{3}g} {2:.{3}g}\n", wide.x(), wide.y(), wide.z(),
                     digits);
  }
  for (const auto& uv : model.texture_coordinates.colwise())
    fmt::format_to(out, "vt {:.6f} {:.6f}\n", uv.x(), 1 - uv.y());
  for (const auto& [a, b, c] : model.triangles)
    fmt::format_to(out, "f {}/{} {}/{} {}/{}\n", position_of[a], a + 1, position_of[b], b + 1,
                   position_of[c], c + 1);
  return text;
}

std::string FormatMtl(const std::string& stem) {
  return fmt::format("newmtl photographs\nKd 1 1 1\nKs 0 0 0\nillum 1\nmap_Kd {}.jpg\n", stem);
}

std::string FormatStl(const TexturedModel& model, float scale) {
  constexpr size_t kHeaderBytes = 80;
  std::string bytes = "ekfsfm";
  bytes.resize(kHeaderBytes, ' ');
  AppendBytes(bytes, static_cast<std::uint32_t>(model.triangles.size()));
  for (const std::array<std::uint32_t, 3>& triangle : model.triangles) {
    std::array<Eigen::Vector3f, 3> corners;
    for (int k = 0; k < 3; ++k) {
      const Eigen::Vector3f at = scale * model.positions.col(triangle[k]);
      corners[k] = {at.x(), -at.z(), at.y()};
    }
    const Eigen::Vector3f normal =
        (corners[1] - corners[0]).cross(corners[2] - corners[0]).stableNormalized();
    AppendBytes(bytes, normal, corners, std::uint16_t{0});
  }
  return bytes;
}

}  // namespace ekfsfm

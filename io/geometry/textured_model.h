#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "ekfsfm/io/error.h"

namespace ekfsfm {

// A mesh as graphics programs take it: y is up, and a vertex on a seam stands once for each side.
struct TexturedModel {
  // To add to the positions.
  Eigen::Vector3d origin = Eigen::Vector3d::Zero();
  // A column for each vertex. Texture coordinates run from the image's top left corner to (1, 1).
  Eigen::Matrix3Xf positions;
  Eigen::Matrix3Xf normals;
  Eigen::Matrix2Xf texture_coordinates;
  std::vector<std::array<std::uint32_t, 3>> triangles;
  std::string jpeg;
};

std::string FormatMeshGlb(const TexturedModel& model);
// Of what that wrote. Throws FileError.
TexturedModel ParseMeshGlb(std::string_view bytes, const Path& path);

// They refer to the files `stem`.mtl and `stem`.jpg.
std::string FormatObj(const TexturedModel& model, const std::string& stem);
std::string FormatMtl(const std::string& stem);

// Binary, with z up and without the origin.
std::string FormatStl(const TexturedModel& model, float scale);

}  // namespace ekfsfm

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/export/shot.h"
#include "io/geometry/glb_writer.h"

namespace ekfsfm {
namespace {

void AddGltfCamera(const Shot& shot, GlbWriter& glb) {
  const Eigen::Index count = std::ssize(shot.keys);
  Eigen::MatrixXf times(1, count);
  Eigen::MatrixXf positions(3, count);
  Eigen::MatrixXf rotations(4, count);
  Eigen::MatrixXf fields(1, count);
  for (Eigen::Index i = 0; i < count; ++i) {
    const Shot::Key& key = shot.keys[i];
    times(i) = static_cast<float>(key.number / shot.frames_per_second);
    positions.col(i) = key.world_from_cam.translation.cast<float>();
    rotations.col(i) = key.world_from_cam.rotation.coeffs().cast<float>();
    fields(i) = static_cast<float>(shot.VerticalFieldOfView(key));
  }
  Json& document = glb.document;
  document["cameras"].push_back({{"name", "camera"},
                                 {"type", "perspective"},
                                 {"perspective",
                                  {{"yfov", fields(0)},
                                   {"aspectRatio", 1.0 * shot.size.x() / shot.size.y()},
                                   {"znear", shot.near},
                                   {"zfar", shot.far}}}});
  document["nodes"].push_back(
      {{"name", "camera"},
       {"camera", 0},
       {"translation", {positions(0), positions(1), positions(2)}},
       {"rotation", {rotations(0), rotations(1), rotations(2), rotations(3)}}});
  Json animation = {{"name", "shot"}};
  const size_t input = glb.AddFloats(times, GlbWriter::Use::kData);
  const auto animate = [&](const Eigen::MatrixXf& values, const Json& target) {
    const size_t sampler = animation["samplers"].size();
    animation["channels"].push_back({{"sampler", sampler}, {"target", target}});
    animation["samplers"].push_back(
        {{"input", input}, {"output", glb.AddFloats(values, GlbWriter::Use::kData)}});
  };
  animate(positions, {{"node", 0}, {"path", "translation"}});
  animate(rotations, {{"node", 0}, {"path", "rotation"}});
  if (shot.Zooms()) {
    constexpr const char* kExtension = "KHR_animation_pointer";
    animate(fields, {{"path", "pointer"},
                     {"extensions", {{kExtension, {{"pointer", "/cameras/0/perspective/yfov"}}}}}});
    document["extensionsUsed"].push_back(kExtension);
  }
  document["animations"].push_back(std::move(animation));
}

void AddGltfPoints(std::span<const Shot::Point> points, GlbWriter& glb) {
  constexpr int kPointsMode = 0;
  Eigen::MatrixXf positions(3, points.size());
  Eigen::MatrixXf colours(3, points.size());
  for (Eigen::Index i = 0; i < positions.cols(); ++i) {
    positions.col(i) = points[i].position;
    colours.col(i) = points[i].colour;
  }
  Json attributes;
  attributes["POSITION"] = glb.AddFloats(positions, GlbWriter::Use::kVertices);
  attributes["COLOR_0"] = glb.AddFloats(colours, GlbWriter::Use::kVertices);
  glb.document["meshes"].push_back(
      {{"name", "points"},
       {"primitives", Json::array({{{"attributes", attributes}, {"mode", kPointsMode}}})}});
  glb.document["nodes"].push_back({{"name", "points"}, {"mesh", 0}});
}

}  // namespace

std::string FormatGlb(const Shot& shot) {
  GlbWriter glb;
  AddGltfCamera(shot, glb);
  if (!shot.points.empty()) AddGltfPoints(shot.points, glb);
  glb.document["scene"] = 0;
  Json scene = {{"nodes", shot.points.empty() ? Json::array({0}) : Json::array({0, 1})}};
  // glTF counts in seconds, and has no place for these.
  scene["extras"] = {{"frames_per_second", shot.frames_per_second},
                     {"width", shot.size.x()},
                     {"height", shot.size.y()}};
  glb.document["scenes"].push_back(std::move(scene));
  return glb.Bytes();
}

}  // namespace ekfsfm

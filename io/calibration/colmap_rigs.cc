// COLMAP's two ways to describe a rig.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "io/base/binary.h"
#include "io/base/json.h"
#include "io/calibration/colmap_cameras.h"
#include "io/calibration/rig_file.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

// A quaternion with w first, and a translation.
Rigid3 RigidFromColmap(std::span<const double> values) {
  return {Eigen::Quaterniond(values[0], values[1], values[2], values[3]).normalized(),
          {values[4], values[5], values[6]}};
}

// The cameras of each rig, by id.
using RigsById = std::vector<std::map<std::uint32_t, Rigid3>>;

RigsById RigsInBinary(std::string_view bytes, const Path& path) {
  constexpr std::int32_t kCamera = 0;
  ByteReader reader(bytes, path);
  RigsById rigs;
  for (auto left = reader.Read<std::uint64_t>(); left > 0; --left) {
    auto& cameras = rigs.emplace_back();
    reader.Read<std::uint32_t>();
    for (std::uint32_t sensor = 0, count = reader.Read<std::uint32_t>(); sensor < count; ++sensor) {
      const auto type = reader.Read<std::int32_t>();
      const auto id = reader.Read<std::uint32_t>();
      if (sensor > 0 && reader.Read<std::uint8_t>() == 0)
        throw FileError(path, fmt::format("sensor {} has no mount", id));
      std::array<double, 7> pose = {1};
      for (double& value : std::span(pose).first(sensor == 0 ? 0 : pose.size()))
        value = reader.Read<double>();
      if (type == kCamera) cameras[id] = RigidFromColmap(pose);
    }
  }
  return rigs;
}

RigsById RigsInText(const TextTable& table) {
  RigsById rigs;
  for (const TextRow& row : table.Rows()) {
    auto& cameras = rigs.emplace_back();
    const auto number = [&](size_t column) { return table.Finite(row, column); };
    for (size_t at = 2; at < row.fields.size();) {
      const bool is_reference = at == 2;
      const bool is_camera = row.fields[at] == "CAMERA";
      const auto id = static_cast<std::uint32_t>(std::clamp(number(at + 1), 0.0, 1e9));
      if (!is_reference && number(at + 2) == 0)
        throw FileError(table.File(), fmt::format("sensor {} has no mount", id));
      at += is_reference ? 2 : 3;
      std::array<double, 7> pose = {1};
      for (double& value : std::span(pose).first(is_reference ? 0 : pose.size()))
        value = number(at++);
      if (is_camera) cameras[id] = RigidFromColmap(pose);
    }
  }
  return rigs;
}

RigFile::Member MemberIn(const Json& camera, const Path& path) {
  RigFile::Member member{{}, camera.at("image_prefix")};
  if (!camera.value("ref_sensor", false)) {
    auto pose = camera.at("cam_from_rig_rotation").get<std::array<double, 4>>();
    const auto shift = camera.at("cam_from_rig_translation").get<std::array<double, 3>>();
    member.cam_from_rig = RigidFromColmap(
        std::array{pose[0], pose[1], pose[2], pose[3], shift[0], shift[1], shift[2]});
  }
  if (!camera.contains("camera_params")) return member;
  // The size is the images'.
  const std::string line =
      fmt::format("1 {} 64 64 {}", camera.at("camera_model_name").get<std::string>(),
                  fmt::join(camera.at("camera_params").get<std::vector<double>>(), " "));
  for (const auto& [id, lens] : ParseAllColmapCameras(line, Path(path).replace_extension(".txt")))
    member.camera = lens.camera;
  return member;
}

}  // namespace

RigFile ParseColmapRigs(std::string_view bytes, const Path& path) {
  RigsById rigs = path.extension() == ".bin" ? RigsInBinary(bytes, path)
                                             : RigsInText(TextTable(DecodeText(bytes, path), path));
  std::erase_if(rigs, [](const auto& cameras) { return cameras.size() < 2; });
  if (rigs.size() > 1)
    throw FileError(path, "it holds several rigs; keep the one that took these images");
  RigFile rig;
  for (const auto& cameras : rigs) {
    for (const auto& [id, cam_from_rig] : cameras) rig.cameras.push_back({cam_from_rig});
  }
  return rig;
}

RigFile ParseColmapRigConfiguration(const std::string& text, const Path& path) {
  try {
    const Json document = Json::parse(text);
    if (document.size() != 1)
      throw FileError(path, "it holds several rigs; keep the one that took these images");
    RigFile rig;
    for (const Json& camera : document.at(0).at("cameras")) {
      // COLMAP is then to estimate the mounts, and so are we.
      if (!camera.value("ref_sensor", false) && !camera.contains("cam_from_rig_rotation"))
        return {};
      rig.cameras.push_back(MemberIn(camera, path));
    }
    return rig;
  } catch (const Json::exception& error) {
    throw FileError(path, std::string("it is not a rig configuration of COLMAP: ") + error.what());
  }
}

}  // namespace ekfsfm

#include <fmt/format.h>

#include <pugixml.hpp>

#include "io/calibration/camera_formats.h"
#include "io/calibration/lens_values.h"
#include "io/calibration/one_camera.h"
#include "io/text/document.h"
#include "io/text/encoding.h"
#include "io/text/entries.h"

namespace ekfsfm {
namespace {

Calibration FromMetashape(const pugi::xml_node& node, const Path& path) {
  // What is zero is left out.
  const auto value = [&](const char* name) {
    const char* text = node.child(name) ? node.child_value(name)
                                        : node.child("resolution").attribute(name).as_string("0");
    std::string word(text);
    std::erase(word, '\n');
    return Entry{{name}, SplitWords(word)}.Number(path);
  };
  const auto require_zero = [&](const char* name, double limit = 0) {
    if (std::abs(value(name)) > limit) RefuseLens(fmt::format("{} = {}", name, value(name)), path);
  };
  const std::string projection =
      node.attribute("type").as_string(node.child("projection").text().as_string("frame"));
  const std::array size = {value("width"), value("height")};
  if (projection == "spherical") return SphereOfSize(size, path);
  if (projection != "frame" && projection != "fisheye")
    RefuseLens(fmt::format("the projection '{}'", projection), path);
  const double focal = value("f");
  // It counts from the image's centre, and a pixel's centre is at a half.
  Calibration calibration{{focal + value("b1"), focal, (size[0] - 1) / 2 + value("cx"),
                           (size[1] - 1) / 2 + value("cy")}};
  SetImageSize(size, "the image size", path, calibration);
  require_zero("b2", 1e-3 * std::abs(focal));
  if (value("b2") != 0)
    calibration.warnings.push_back(fmt::format("the small skew of {} was not used", value("b2")));
  for (const char* name : {"p3", "p4"}) require_zero(name);
  if (projection == "fisheye") {
    for (const char* name : {"p1", "p2"}) require_zero(name);
    calibration.camera.lens = Lens::kFisheye;
    SetDistortion(std::array{value("k1"), value("k2"), value("k3"), value("k4")},
                  "the coefficients", path, calibration.camera);
  } else {
    require_zero("k4");
    // Its p1 is OpenCV's p2.
    SetDistortion(std::array{value("k1"), value("k2"), value("p2"), value("p1"), value("k3")},
                  "the coefficients", path, calibration.camera);
  }
  return calibration;
}

std::optional<Calibration> FromChunk(const pugi::xml_node& chunk, const Path& path,
                                     const Shots& shots) {
  std::map<std::string, Calibration> sensors;
  for (const pugi::xml_node& sensor : chunk.child("sensors").children("sensor")) {
    const pugi::xml_node adjusted =
        sensor.find_child_by_attribute("calibration", "class", "adjusted");
    const pugi::xml_node node = adjusted.empty() ? sensor.child("calibration") : adjusted;
    if (!node.empty()) sensors.emplace(sensor.attribute("id").value(), FromMetashape(node, path));
  }
  std::vector<NamedCalibration> images;
  // Some may lie in groups.
  for (const pugi::xpath_node& found : chunk.select_nodes("cameras/camera|cameras/group/camera")) {
    const auto sensor = sensors.find(found.node().attribute("sensor_id").value());
    if (sensor != sensors.end())
      images.push_back({found.node().attribute("label").value(), sensor->second});
  }
  if (images.empty()) {
    for (const auto& [id, calibration] : sensors) images.push_back({"", calibration});
  }
  return CamerasFor(shots, std::move(images), path);
}

}  // namespace

std::optional<Calibration> ParseMetashapeCameras(const std::string& text, const Path& path,
                                                 const Shots& shots) {
  if (text.find("<calibration") == std::string::npos) return std::nullopt;
  pugi::xml_document document;
  LoadXml(text, path, document);
  if (const pugi::xml_node chunk = document.child("document").child("chunk");
      !chunk.child("sensors").empty())
    return FromChunk(chunk, path, shots);
  const pugi::xml_node single = document.child("calibration");
  if (single.child("f").empty() ||
      (single.child("projection").empty() && single.child("width").empty()))
    return std::nullopt;
  return FromMetashape(single, path);
}

}  // namespace ekfsfm

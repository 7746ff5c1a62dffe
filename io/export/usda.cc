#include <fmt/format.h>
#include <fmt/ranges.h>

#include <string>
#include <string_view>
#include <vector>

#include "io/export/shot.h"

namespace ekfsfm {
namespace {

template <typename ValueOf>
std::string TimeSamples(const Shot& shot, std::string_view attribute, const ValueOf& value_of) {
  std::string text = fmt::format("        {}.timeSamples = {{\n", attribute);
  for (const Shot::Key& key : shot.keys)
    text += fmt::format("            {}: {},\n", key.number, value_of(key));
  return text + "        }\n";
}

std::string UsdCamera(const Shot& shot) {
  // The unit is USD's tenth of a scene's, but only the ratio counts and programs show it as mm.
  std::string text = fmt::format(R"(    def Camera "camera"
    {{
        float horizontalAperture = {}
        float verticalAperture = {}
        float2 clippingRange = ({:g}, {:g})
        float focalLength = {}
)",
                                 Shot::kSensorWidth, shot.Millimetres(shot.size.y()), shot.near,
                                 shot.far, shot.Millimetres(shot.keys[0].focal));
  if (shot.Zooms())
    text += TimeSamples(shot, "float focalLength",
                        [&](const Shot::Key& key) { return shot.Millimetres(key.focal); });
  text += TimeSamples(shot, "double3 xformOp:translate", [](const Shot::Key& key) {
    const Eigen::Vector3d& at = key.world_from_cam.translation;
    return fmt::format("({}, {}, {})", at.x(), at.y(), at.z());
  });
  text += TimeSamples(shot, "quatd xformOp:orient", [](const Shot::Key& key) {
    const Eigen::Quaterniond& turn = key.world_from_cam.rotation;
    return fmt::format("({}, {}, {}, {})", turn.w(), turn.x(), turn.y(), turn.z());
  });
  return text +
         "        uniform token[] xformOpOrder = [\"xformOp:translate\", \"xformOp:orient\"]\n    "
         "}\n";
}

std::string UsdPoints(const Shot& shot) {
  constexpr double kWidthOverDepth = 0.004;
  const auto triple = [](const Eigen::Vector3f& one) {
    return fmt::format("({}, {}, {})", one.x(), one.y(), one.z());
  };
  std::vector<std::string> positions;
  std::vector<std::string> colours;
  Eigen::AlignedBox3f box;
  for (const Shot::Point& point : shot.points) {
    positions.push_back(triple(point.position));
    colours.push_back(triple(point.colour));
    box.extend(point.position);
  }
  const auto width = static_cast<float>(kWidthOverDepth * shot.depth);
  return fmt::format(R"(    def Points "points"
    {{
        float3[] extent = [{}, {}]
        point3f[] points = [{}]
        color3f[] primvars:displayColor = [{}] (
            interpolation = "vertex"
        )
        float[] widths = [{}] (
            interpolation = "constant"
        )
    }}
)",
                     triple(box.min().array() - width / 2), triple(box.max().array() + width / 2),
                     fmt::join(positions, ", "), fmt::join(colours, ", "), width);
}

}  // namespace

std::string FormatUsda(const Shot& shot) {
  return fmt::format(R"(#usda 1.0
(
    defaultPrim = "shot"
    upAxis = "Y"
    metersPerUnit = 1
    startTimeCode = {0}
    endTimeCode = {1}
    timeCodesPerSecond = {2}
    framesPerSecond = {2}
)

def Xform "shot"
{{
{3}
{4}}}
)",
                     shot.keys.front().number, shot.keys.back().number, shot.frames_per_second,
                     UsdCamera(shot), shot.points.empty() ? "" : UsdPoints(shot));
}

}  // namespace ekfsfm

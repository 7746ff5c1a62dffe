#include "io/world/survey_input.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/base/file.h"
#include "io/frames/name_pairing.h"
#include "io/sensors/coordinate_system.h"
#include "io/sensors/geo_text.h"
#include "io/sensors/local_frame.h"
#include "pose/align_points.h"
#include "pose/statistics.h"
#include "sfm/pipelines/result/survey_report.h"

namespace ekfsfm {
namespace {

// The frame of each image that the file names, or kNone.
std::map<std::string, int> FramesOfMarks(const ControlFile& file,
                                         std::span<const std::string> names) {
  std::map<std::string, int> frames;
  for (const ControlFile::Point& point : file.points) {
    for (const ControlFile::Mark& mark : point.marks) frames[mark.image] = kNone;
  }
  std::vector<std::string> listed;
  listed.reserve(frames.size());
  for (const auto& [image, frame] : frames) listed.push_back(ToLower(image));
  std::vector<std::string> own(names.size());
  std::ranges::transform(names, own.begin(), ToLower);
  const NamePairing pairing = PairNames(listed, own);
  if (!pairing.ambiguous.empty())
    throw FileError(
        file.path,
        fmt::format("several images have the name '{}'; give each its folder", pairing.ambiguous));
  auto partner = pairing.partners.begin();
  for (auto& [image, frame] : frames) {
    if (const std::optional<size_t>& found = *partner++) frame = static_cast<int>(*found);
  }
  return frames;
}

Eigen::Vector3d PositionOf(GeoPoint place, const GeoPoint& origin) {
  const bool has_height = !std::isnan(place.height);
  if (!has_height) place.height = origin.height;
  Eigen::Vector3d position = ToLocal(origin, place);
  if (!has_height) position.z() = NAN;
  return position;
}

// One point that is far off makes any layout look like a line, and the images may yet expose it.
std::optional<ControlFault> FaultBesidesOne(std::vector<Eigen::Vector3d> points) {
  const std::optional<ControlFault> fault = FaultOfLayout(points);
  if (fault != ControlFault::kCollinear) return fault;
  const Eigen::Vector3d middle = Spread(points).mean;
  points.erase(std::ranges::max_element(
      points, {}, [&](const Eigen::Vector3d& point) { return (point - middle).norm(); }));
  return FaultOfLayout(points) ? fault : std::nullopt;
}

}  // namespace

SurveyInput::SurveyInput(const WorldOptions& options, const std::optional<Georeference>& known) {
  if (!(options.marker_size >= 0 && std::isfinite(options.marker_size)))
    throw std::invalid_argument("the markers' size is a positive number of metres");
  if (options.control.empty() && !known && (!options.check.empty() || !options.crs.empty()))
    throw std::invalid_argument("check points and a coordinate system need control points or GPS");
  const std::string crs =
      options.crs.empty() ? "" : SystemNamedIn(options.crs).value_or(options.crs);
  if (!options.control.empty())
    control_ = ParseControlFile(ReadFile(options.control), options.control, crs);
  if (!options.check.empty())
    check_ = ParseControlFile(ReadFile(options.check), options.check,
                              HasControl() ? control_.system : crs);
  RequireChecksApart();
  if (HasControl() || known)
    ChooseCrs(crs, HasControl() ? Georeference{Middle()} : known.value_or(Georeference{}));
}

void SurveyInput::RequireChecksApart() const {
  constexpr double kSamePlace = 0.002;
  for (const ControlFile::Point& check : check_.points) {
    for (const ControlFile::Point& control : control_.points) {
      const GeoPoint& place = control.place;
      const Eigen::Vector3d apart = PositionOf(
          check.place,
          {place.latitude, place.longitude, std::isnan(place.height) ? 0 : place.height});
      if (apart.head<2>().norm() < kSamePlace &&
          !(std::abs(check.place.height - place.height) > kSamePlace))
        throw FileError(check_.path,
                        fmt::format("{} is the control point {} too, so it would check nothing",
                                    check.name, control.name));
    }
  }
}

// No geoid is applied, so all that name what their heights count from must name the same.
void SurveyInput::ChooseCrs(const std::string& given, const Georeference& known) {
  crs_ = given.empty() ? control_.system : given;
  datum_ = known.datum;
  std::string vertical;
  const auto open = [&](const std::string& definition, const Path& source) {
    std::unique_ptr<CoordinateSystem> system = OpenCoordinateSystem(definition, source);
    if (system->datum == HeightDatum::kUnstated) return system;
    if ((datum_ != HeightDatum::kUnstated && datum_ != system->datum) ||
        (!vertical.empty() && vertical != system->vertical))
      throw FileError(source, fmt::format("{} counts heights from something else than the model "
                                          "does, and they are not converted",
                                          system->name));
    datum_ = system->datum;
    vertical = system->vertical;
    return system;
  };
  for (const ControlFile* file : {&control_, &check_}) {
    if (!file->points.empty()) open(file->system, file->path);
  }
  if (!known.crs.empty()) open(known.crs, "summary.json");
  const GeoPoint& place = known.origin;
  const std::unique_ptr<CoordinateSystem> system =
      open(crs_.empty() ? GridAt(place) : crs_, "--crs");
  if (!system->FromEarth(place))
    throw FileError(
        "--crs",
        fmt::format(
            "{} is not for the place of this capture, at latitude {:.2f} and longitude {:.2f}",
            system->name, place.latitude, place.longitude));
}

void SurveyInput::RequireMarksIn(std::span<const std::string> names, cv::Size size,
                                 bool has_gps) const {
  for (const ControlFile* file : {&control_, &check_}) {
    if (file->points.empty()) continue;
    const std::map<std::string, int> frames = FramesOfMarks(*file, names);
    int marks = 0;
    int outside = 0;
    std::vector<Eigen::Vector3d> usable;
    for (const ControlFile::Point& point : file->points) {
      const int before = marks;
      for (const ControlFile::Mark& mark : point.marks) {
        marks += frames.at(mark.image) != kNone ? 1 : 0;
        outside += mark.pixel.maxCoeff() > std::max(size.width, size.height) ? 1 : 0;
      }
      if (marks - before > 1 && !std::isnan(point.place.height))
        usable.push_back(PositionOf(point.place, HasControl() ? Middle() : point.place));
    }
    if (marks == 0)
      throw FileError(file->path,
                      fmt::format("it names none of the frames; its first image is '{}'",
                                  file->points[0].marks[0].image.substr(0, 60)));
    if (4 * outside > marks)
      throw FileError(file->path, fmt::format("{} of its marks lie outside the {}x{} images; they "
                                              "seem to have been made at another size",
                                              outside, size.width, size.height));
    const std::optional<ControlFault> fault = FaultBesidesOne(usable);
    if (file == &control_ && fault && !(has_gps && !usable.empty()))
      throw FileError(file->path, "its points cannot place a model: " +
                                      Describe(*fault, static_cast<int>(usable.size())));
  }
}

GeoPoint SurveyInput::Middle() const {
  std::array<std::vector<double>, 3> parts;
  for (const ControlFile::Point& point : control_.points) {
    parts[0].push_back(point.place.latitude);
    parts[1].push_back(point.place.longitude);
    if (!std::isnan(point.place.height)) parts[2].push_back(point.place.height);
  }
  return {Median(parts[0]), Median(parts[1]), Median(parts[2])};
}

std::vector<SurveyedPoint> SurveyInput::Points(std::span<const std::string> names,
                                               std::span<const ViewId> view_of,
                                               const GeoPoint& origin,
                                               std::vector<std::string>& warnings) const {
  std::vector<SurveyedPoint> points;
  for (const ControlFile* file : {&control_, &check_}) {
    const std::map<std::string, int> frames = FramesOfMarks(*file, names);
    for (const ControlFile::Point& point : file->points) {
      SurveyedPoint& own = points.emplace_back(
          SurveyedPoint{point.name, PositionOf(point.place, origin), {}, file == &check_});
      for (const ControlFile::Mark& mark : point.marks) {
        if (const int frame = frames.at(mark.image); frame != kNone)
          own.marks.push_back({view_of[frame], mark.pixel, mark.image});
      }
    }
    std::vector<std::string> unknown;
    for (const auto& [image, frame] : frames) {
      if (frame == kNone) unknown.push_back(image);
    }
    if (!unknown.empty())
      warnings.push_back(
          fmt::format("control: {} has marks in images that are not among the frames: {}",
                      file->path.string(), ListSome(unknown)));
  }
  return points;
}

}  // namespace ekfsfm

#pragma once

#include <Eigen/Core>
#include <array>
#include <memory>
#include <opencv2/core.hpp>
#include <optional>
#include <string>
#include <vector>

#include "ekfsfm/io/geo_point.h"
#include "io/base/gps_reading.h"

namespace ekfsfm {

// x is the easting or the longitude, and y the northing or the latitude. Heights change only their
// unit: no geoid is applied. One thread may use it at a time.
class CoordinateSystem {
 public:
  enum class Kind { kGeographic, kProjected, kGeocentric };

  virtual ~CoordinateSystem() = default;

  // Both give nothing far outside the area that the system is for.
  [[nodiscard]] virtual std::optional<GeoPoint> ToEarth(
      const Eigen::Vector3d& coordinates) const = 0;
  [[nodiscard]] virtual std::optional<Eigen::Vector3d> FromEarth(const GeoPoint& place) const = 0;

  Kind kind = Kind::kGeographic;
  std::string name;
  std::string wkt;
  // Metres in a unit: of x and y unless they are angles, and of heights.
  double unit = 1;
  double height_unit = 1;
  HeightDatum datum = HeightDatum::kUnstated;
  // The name of its vertical datum, if it has one.
  std::string vertical;
};

struct FoundTag {
  int id = 0;
  // Of the black square, in turn round it.
  std::array<Eigen::Vector2d, 4> corners;
};

// PROJ and AprilTag. PROJ brings forty libraries with it, so they are in a module of their own.
class SurveyLibraries {
 public:
  virtual ~SurveyLibraries() = default;

  // From a code, a PROJ string, WKT or an exact name. Null unless it is a system on the Earth.
  [[nodiscard]] virtual std::unique_ptr<CoordinateSystem> OpenSystem(
      const std::string& definition) const = 0;
  // Of the family 36h11, in an 8-bit grey image.
  [[nodiscard]] virtual std::vector<FoundTag> FindTags(const cv::Mat& grey) const = 0;
};

// As LoadCodecs().
const SurveyLibraries& LoadSurveyLibraries();

// The module's parts.
std::unique_ptr<CoordinateSystem> OpenWithProj(const std::string& definition);
std::vector<FoundTag> FindAprilTags(const cv::Mat& grey);

}  // namespace ekfsfm

#pragma once

#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "ekfsfm/io/world.h"
#include "io/codecs/survey_libraries.h"
#include "io/frames/frame_source.h"
#include "io/report/summary.h"
#include "io/world/control_file.h"
#include "sfm/scene/survey.h"

namespace ekfsfm {

// The control and check points of a run, and the coordinate system of its result. All that is known
// to be wrong with them is thrown before the work.
class SurveyInput {
 public:
  // `known` is where GPS or an earlier survey has the models, if anywhere. Throws FileError, and
  // std::invalid_argument for options that do not fit together.
  SurveyInput(const WorldOptions& options, const std::optional<Georeference>& known);

  // Throws FileError unless enough marks lie in frames of these names and of about this size.
  void RequireMarksIn(std::span<const std::string> names, cv::Size size, bool has_gps) const;

  [[nodiscard]] bool HasControl() const { return !control_.points.empty(); }
  // In the middle of the control points.
  [[nodiscard]] GeoPoint Middle() const;
  [[nodiscard]] HeightDatum Datum() const { return datum_; }
  // That of points.las. Empty if none was given.
  [[nodiscard]] const std::string& Crs() const { return crs_; }

  // Those of the frames of these names. `view_of` is by frame.
  [[nodiscard]] std::vector<SurveyedPoint> Points(std::span<const std::string> names,
                                                  std::span<const ViewId> view_of,
                                                  const GeoPoint& origin,
                                                  std::vector<std::string>& warnings) const;

 private:
  void RequireChecksApart() const;
  void ChooseCrs(const std::string& given, const Georeference& known);

  ControlFile control_;
  ControlFile check_;
  std::string crs_;
  HeightDatum datum_ = HeightDatum::kUnstated;
};

}  // namespace ekfsfm

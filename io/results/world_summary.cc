#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "io/report/summary.h"
#include "io/results/run_summary.h"
#include "io/sensors/coordinate_system.h"

namespace ekfsfm {
namespace {

Json ControlPointToJson(const ControlPoint& point) {
  Json json = {{"name", point.name},
               {"check", point.is_check},
               {"marks", point.marks},
               {"error", point.error},
               {"wrong_marks", point.wrong_marks}};
  if (point.residual) json["residual"] = VectorToJson(*point.residual);
  if (!point.problem.empty()) json["problem"] = point.problem;
  return json;
}

}  // namespace

ControlRmse::ControlRmse(std::span<const ControlPoint> all, bool of_checks) {
  int heights = 0;
  for (const ControlPoint& point : all) {
    if (point.is_check != of_checks || !point.residual || !point.problem.empty()) continue;
    ++points;
    horizontal += point.residual->head<2>().squaredNorm();
    if (std::isnan(point.residual->z())) continue;
    ++heights;
    vertical += point.residual->z() * point.residual->z();
  }
  horizontal = std::sqrt(horizontal / points);
  vertical = std::sqrt(vertical / heights);
}

void AddWorld(const Outcome& outcome, Json& summary) {
  const WorldNotes& notes = outcome.world_notes;
  if (const std::optional<GeoPoint> origin = outcome.Origin())
    summary["georeference"] = GeoreferenceToJson(
        {*origin, outcome.sensor_notes.datum, notes.crs.empty() ? GridAt(*origin) : notes.crs});
  if (notes.marker_size > 0) summary["marker_size"] = notes.marker_size;
  if (!notes.up_from.empty()) summary["up_from"] = notes.up_from;
  const std::vector<ControlPoint>& points = outcome.reconstruction.control;
  if (points.empty()) return;
  Json& survey = summary["survey"];
  for (const bool of_checks : {false, true}) {
    const Path& file = of_checks ? notes.check : notes.control;
    const ControlRmse rmse(points, of_checks);
    if (!file.empty())
      survey[of_checks ? "check" : "control"] = {{"source", file.string()},
                                                 {"points", rmse.points},
                                                 {"horizontal_rmse", rmse.horizontal},
                                                 {"vertical_rmse", rmse.vertical}};
  }
  for (const ControlPoint& point : points) survey["points"].push_back(ControlPointToJson(point));
}

}  // namespace ekfsfm

#include "sfm/pipelines/result/survey_report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sfm/pipelines/result/model_warnings.h"

namespace ekfsfm {
namespace {

class SurveyReport {
 public:
  SurveyReport(const FusedMap& fused, const Survey& survey, std::vector<std::string>& warnings)
      : fused_(fused), survey_(survey), warnings_(warnings) {
    std::vector<std::vector<Mark>> all;
    all.reserve(survey.points.size());
    for (const SurveyedPoint& point : survey.points) all.push_back(PlacedMarks(point));
    noise_ = MarkNoise::Of(fused.map, all);
    for (const int submap : fused.map.SubmapsBySize()) {
      if (const std::optional<ControlFit>& fit = fused.models.at(submap).control;
          fit && !fit->fault)
        control_.Absorb(*fit);
    }
  }

  void WarnOfModels() {
    const std::vector<int> submaps = fused_.map.SubmapsBySize();
    for (size_t i = 0; i < std::min(submaps.size(), kModelsWarnedOf); ++i) {
      const FusedMap::ModelFit& model = fused_.models.at(submaps[i]);
      const std::string name = ModelName(i, submaps.size());
      if (model.control) WarnOfControl(*model.control, name);
      if (model.markers) WarnOfMarkers(*model.markers, name);
    }
  }

  ControlPoint Row(int number) {
    const SurveyedPoint& point = survey_.points[number];
    ControlPoint row{point.name, point.is_check};
    const std::vector<Mark> placed = PlacedMarks(point);
    const auto used = control_.used.find(number);
    const bool is_used = used != control_.used.end();
    const std::optional<Intersection> found =
        is_used ? Intersect(fused_.map, used->second, HUGE_VAL)
                : Intersect(fused_.map, placed, noise_.Tolerance());
    if (found) row.residual = found->position - point.position;
    const std::vector<Mark> marks = is_used ? used->second
                                    : found ? found->marks
                                            : std::vector<Mark>();
    row.marks = static_cast<int>(marks.size());
    row.error = RmsError(fused_.map, marks, found ? found->position : point.position);
    const char* kind = point.is_check ? "check point" : "point";
    for (const Mark& mark : placed) {
      const double error = MarkError(fused_.map, mark, found ? found->position : point.position);
      if (marks.empty() || error < noise_.Tolerance() ||
          std::ranges::count(marks, mark.view, &Mark::view) > 0)
        continue;
      row.wrong_marks.push_back(mark.image);
      warnings_.push_back(fmt::format(
          "control: the mark of {} {} in {} is {}, and was left out", kind, point.name, mark.image,
          std::isfinite(error) ? fmt::format("{:.0f} px off", error) : "not in view"));
    }
    if (point.is_check ? !found : !is_used) row.problem = ProblemOf(number, row, placed.size());
    // Otherwise the model's warning says it all.
    if (!row.problem.empty() && IsAnyPlaced(point.is_check))
      warnings_.push_back(
          fmt::format("control: {} {} was left out: {}", kind, point.name, row.problem));
    return row;
  }

 private:
  [[nodiscard]] bool IsAnyPlaced(bool by_any_means) const {
    return !control_.used.empty() ||
           (by_any_means && std::ranges::any_of(fused_.models, [](const auto& model) {
              return model.second.world.georeferenced;
            }));
  }

  // Those in models that are on the Earth, and so in one world.
  [[nodiscard]] std::vector<Mark> PlacedMarks(const SurveyedPoint& point) const {
    std::vector<Mark> marks;
    for (const auto& [submap, model] : fused_.models) {
      if (model.world.georeferenced)
        std::ranges::copy(MarksIn(fused_.map, submap, point.marks), std::back_inserter(marks));
    }
    return marks;
  }

  [[nodiscard]] std::string ProblemOf(int number, const ControlPoint& row,
                                      size_t placed_marks) const {
    if (row.residual && std::ranges::count(control_.blunders, number) > 0)
      return fmt::format("the images and the other points put it {:.3g} m from its coordinates",
                         row.residual->norm());
    if (placed_marks == 0) return "it is marked in no image of a georeferenced model";
    if (row.residual && IsAnyPlaced(false) && row.residual->hasNaN())
      return "its marks do not lead to its coordinates";
    if (row.residual) return "its model could not use the control points";
    if (placed_marks > 1) return "its marks do not meet";
    return row.is_check ? "it needs a mark in a second image"
                        : "its only mark does not lead to its coordinates";
  }

  void WarnOfControl(const ControlFit& fit, const std::string& name) {
    if (fit.fault)
      warnings_.push_back(fmt::format("control: the points were not used for {}: {}", name,
                                      Describe(*fit.fault, fit.intersected)));
    if (fit.suspects.empty()) return;
    std::vector<std::string> names;
    names.reserve(fit.suspects.size());
    for (const int number : fit.suspects) names.push_back(survey_.points[number].name);
    warnings_.push_back(
        fmt::format("control: one of {} is wrong, and they are too few to tell which; check them, "
                    "or add a point",
                    fmt::join(names, ", ")));
  }

  void WarnOfMarkers(const MarkerScale& markers, const std::string& name) {
    if (!markers.rejected.empty()) {
      warnings_.push_back(
          fmt::format("markers: the size of tag {} disagrees with the rest of {}, so it was left "
                      "out; check that all have the size given",
                      fmt::join(markers.rejected, ", "), name));
    } else if (markers.used.empty()) {
      warnings_.push_back(
          fmt::format("markers: {} has no scale from them: {}", name,
                      survey_.markers.empty()
                          ? "no AprilTag of the family 36h11 was found"
                          : "a tag must lie flat and still, and be seen whole from two places"));
    }
  }

  const FusedMap& fused_;
  const Survey& survey_;
  std::vector<std::string>& warnings_;
  MarkNoise noise_;
  // Of all models together.
  ControlFit control_;
};

}  // namespace

std::string Describe(ControlFault fault, int points) {
  switch (fault) {
    case ControlFault::kTooFew:
      return fmt::format(
          "it takes three points with two good marks each, or one with GPS, and there {} {}",
          points == 1 ? "is" : "are", points);
    case ControlFault::kCollinear:
      return "they lie on a line, which leaves the roll about it open; add a point well to one "
             "side";
    case ControlFault::kMirrored:
      return "they are a mirror image of what the images show; the easting or longitude must come "
             "first";
    case ControlFault::kFarFromFixes:
      return "they lie far from where GPS has them; check their coordinate system";
    case ControlFault::kDisagree: break;
  }
  return "they do not have the shape that the images show; check their names, their unit and the "
         "order of their coordinates";
}

void ReportSurvey(const FusedMap& fused, const Survey& survey, Reconstruction& result) {
  if (result.models.empty()) return;
  // They come first, since the console shows only so many.
  std::vector<std::string> warnings;
  SurveyReport report(fused, survey, warnings);
  report.WarnOfModels();
  for (int number = 0; number < std::ssize(survey.points); ++number)
    result.control.push_back(report.Row(number));
  result.warnings.insert(result.warnings.begin(), warnings.begin(), warnings.end());
}

}  // namespace ekfsfm

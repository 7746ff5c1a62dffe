// Trajectories, and their comparison.

#include "tools/python/bindings/conversions.h"

namespace ekfsfm::python {
namespace {

constexpr Words<IndexSource, 3> kIndexSources{
    "index_source",
    {{{IndexSource::kStated, "stated"}, {IndexSource::kRow, "row"}, {IndexSource::kName, "name"}}}};

Trajectory ToTrajectory(const nb::list& poses) {
  Trajectory trajectory;
  for (const nb::handle pose : poses) {
    trajectory.push_back({ToRigid(pose.attr("cam_from_world")), Field<Path>(pose, "name").string(),
                          Field<std::optional<double>>(pose, "time"),
                          Field<std::optional<int>>(pose, "index"),
                          kIndexSources.Meaning(Field<std::string>(pose, "index_source")),
                          Field<int>(pose, "sequence_length")});
  }
  return trajectory;
}

template <typename Number>
nb::object OfEachFrame(const Evaluation& evaluation, Number FrameError::*field) {
  Eigen::VectorX<std::conditional_t<std::is_integral_v<Number>, std::int64_t, double>> values(
      evaluation.frames.size());
  for (Eigen::Index i = 0; i < values.size(); ++i) values[i] = evaluation.frames[i].*field;
  return nb::cast(std::move(values));
}

}  // namespace

nb::object ToPython(const StampedPose& pose) {
  return Make("StampedPose", "cam_from_world"_a = ToPython(pose.cam_from_world),
              "name"_a = ToPython(pose.name), "time"_a = pose.time, "index"_a = pose.index,
              "index_source"_a = kIndexSources.Of(pose.index_source),
              "sequence_length"_a = pose.sequence_length);
}

nb::object ToPython(const Evaluation& evaluation) {
  const Similarity3& fit = evaluation.truth_from_estimate;
  const Eigen::Affine3d truth_from_estimate =
      Eigen::Translation3d(fit.translation) * fit.rotation * Eigen::Scaling(fit.scale);
  return Make(
      "Evaluation", "matched_by"_a = evaluation.association,
      "align"_a = kAlignments.Of(evaluation.alignment),
      "truth_from_estimate"_a = ToArray(truth_from_estimate.matrix()), "scale"_a = fit.scale,
      "estimate_indices"_a = OfEachFrame(evaluation, &FrameError::estimate),
      "truth_indices"_a = OfEachFrame(evaluation, &FrameError::truth),
      "position_errors"_a = OfEachFrame(evaluation, &FrameError::position),
      "rotation_errors_deg"_a = OfEachFrame(evaluation, &FrameError::rotation_deg),
      "position_rmse"_a = evaluation.position_rmse,
      "rotation_rmse_deg"_a = evaluation.rotation_rmse_deg,
      "relative_position_rmse"_a = evaluation.relative_position_rmse,
      "relative_rotation_rmse_deg"_a = evaluation.relative_rotation_rmse_deg,
      "paper_rotation_mean_deg"_a = evaluation.paper_rotation_mean_deg,
      "paper_translation_mean_percent"_a = evaluation.paper_translation_mean_percent,
      "path_length"_a = evaluation.path_length, "straight_path"_a = evaluation.straight_path);
}

void BindEvaluation(nb::module_& module) {
  module.def("read_trajectory", [](const Path& path) {
    return ToPython(WithoutGil([&] { return ReadTrajectory(path); }));
  });
  module.def("evaluate",
             [](const nb::list& estimate, const nb::list& truth, std::string_view align) {
               const Trajectory ours = ToTrajectory(estimate);
               const Trajectory theirs = ToTrajectory(truth);
               const Alignment alignment = kAlignments.Meaning(align);
               return ToPython(WithoutGil([&] { return Evaluate(ours, theirs, alignment); }));
             });
}

}  // namespace ekfsfm::python

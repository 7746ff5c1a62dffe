// What a reconstruction found.

#include "tools/python/bindings/conversions.h"

namespace ekfsfm::python {
namespace {

constexpr Words<Shutter::Kind, 3> kShutters{"shutter",
                                            {{{Shutter::Kind::kUnknown, "unknown"},
                                              {Shutter::Kind::kGlobal, "global"},
                                              {Shutter::Kind::kRolling, "rolling"}}}};
constexpr Words<WeakTie::Kind, 2> kTies{
    "tie", {{{WeakTie::Kind::kFewPoints, "few_points"}, {WeakTie::Kind::kScale, "scale"}}}};

// Of one field of each point, which has so many numbers. `first` is that of the first point.
template <typename Number>
nb::object FieldView(const Number* first, size_t points, size_t numbers, nb::handle owner) {
  static_assert(sizeof(ScenePoint) % sizeof(Number) == 0);
  const std::array<size_t, 2> shape = {points, numbers};
  const std::array<std::int64_t, 2> strides = {sizeof(ScenePoint) / sizeof(Number), 1};
  return nb::cast(nb::ndarray<nb::numpy, const Number>(first, numbers > 1 ? 2 : 1, shape.data(),
                                                       owner, strides.data()));
}

nb::object TracksOf(const Model& model) {
  Eigen::VectorX<std::int64_t> starts(model.points.size() + 1);
  starts[0] = 0;
  for (Eigen::Index i = 0; i < std::ssize(model.points); ++i)
    starts[i + 1] = starts[i] + std::ssize(model.points[i].track);
  Eigen::VectorXi frames(starts[starts.size() - 1]);
  Eigen::Matrix<float, Eigen::Dynamic, 2, Eigen::RowMajor> pixels(frames.size(), 2);
  Eigen::Index next = 0;
  for (const ScenePoint& point : model.points) {
    for (const ScenePoint::Sighting& seen : point.track) {
      frames[next] = seen.frame;
      pixels.row(next++) = seen.pixel;
    }
  }
  return Make("Tracks", "starts"_a = std::move(starts), "frames"_a = std::move(frames),
              "pixels"_a = std::move(pixels));
}

nb::object ModelOf(const Model& model, nb::handle owner) {
  static const ScenePoint kNoPoint;
  const ScenePoint& first = model.points.empty() ? kNoPoint : model.points[0];
  const size_t count = model.points.size();
  const World& world = model.world;
  return Make(
      "Model", "points"_a = FieldView(first.position.data(), count, 3, owner),
      "colours"_a = FieldView(first.colour.data(), count, 3, owner),
      "errors"_a = FieldView(&first.error, count, 1, owner), "tracks"_a = TracksOf(model),
      "frame_count"_a = model.frames, "point_sigma"_a = model.point_sigma,
      "height_sigma"_a = model.height_sigma,
      "world"_a = Make("World", "in_metres"_a = world.in_metres, "upright"_a = world.upright,
                       "georeferenced"_a = world.georeferenced, "scale_sigma"_a = world.scale_sigma,
                       "up_sigma"_a = world.up_sigma, "heading_sigma"_a = world.heading_sigma));
}

nb::object SceneCameraOf(const SceneCamera& camera) {
  const CameraSigma& of = camera.sigma;
  const nb::object sigma =
      nb::borrow(&PyDict_Type)("fx"_a = of.fx, "fy"_a = of.fy, "cx"_a = of.cx, "cy"_a = of.cy,
                               "k1"_a = of.k1, "k2"_a = of.k2, "k3"_a = of.k3, "k4"_a = of.k4);
  return Make("SceneCamera", "camera"_a = ToPython(camera.camera), "width"_a = camera.width,
              "height"_a = camera.height, "sigma"_a = sigma, "group"_a = camera.group);
}

nb::object FrameOf(const ReconstructedFrame& frame, const std::string& name, nb::handle camera) {
  const bool has_pose = frame.model >= 0;
  return Make("Frame", "name"_a = ToPython(name), "time"_a = frame.time,
              "cam_from_world"_a = has_pose ? ToPython(frame.cam_from_world) : nb::none(),
              "covariance"_a = has_pose ? ToArray(frame.covariance) : nb::none(),
              "model"_a = has_pose ? nb::cast(frame.model) : nb::none(),
              "reason"_a = ToPython(frame.reason), "camera"_a = camera,
              "keyframe"_a = frame.keyframe, "coasted"_a = frame.coasted,
              "filtered"_a = ToPython(frame.filtered),
              "fix_residual"_a = frame.fix_residual ? ToArray(*frame.fix_residual) : nb::none(),
              "fix_is_outlier"_a = frame.fix_is_outlier, "rig_camera"_a = frame.rig_camera);
}

nb::object RigMountOf(const RigMount& mount, nb::handle camera) {
  const auto matrix_of = [](const std::optional<Rigid3>& pose) {
    return pose ? ToPython(*pose) : nb::none();
  };
  return Make(
      "RigMount", "rig_camera"_a = mount.rig_camera, "camera"_a = camera,
      "given"_a = matrix_of(mount.given), "cam_from_first"_a = matrix_of(mount.cam_from_first),
      "rotation_sigma"_a = mount.rotation_sigma, "translation_sigma"_a = mount.translation_sigma,
      "contradicted"_a = mount.contradicted);
}

nb::object ImuFitOf(const ImuFit& fit) {
  return Make(
      "ImuFit", "refusal"_a = ToPython(fit.refusal), "cam_from_imu"_a = ToPython(fit.cam_from_imu),
      "time_offset"_a = fit.time_offset, "rotation_sigma"_a = fit.rotation_sigma,
      "translation_sigma"_a = fit.translation_sigma, "time_offset_sigma"_a = fit.time_offset_sigma,
      "gyroscope_bias"_a = ToArray(fit.gyroscope_bias),
      "accelerometer_bias"_a = ToArray(fit.accelerometer_bias),
      "unexplained_rotation"_a = fit.unexplained_rotation, "noise_factor"_a = fit.noise_factor);
}

}  // namespace

nb::dict FieldsOf(const Reconstruction& scene, std::span<const std::string> names,
                  nb::handle owner) {
  nb::list cameras;
  for (const SceneCamera& camera : scene.cameras) cameras.append(SceneCameraOf(camera));
  nb::list frames;
  for (size_t i = 0; i < scene.frames.size(); ++i) {
    const nb::object camera = cameras[scene.frames[i].camera];
    frames.append(FrameOf(scene.frames[i], names.empty() ? "" : names[i], camera));
  }
  nb::list models;
  for (const Model& model : scene.models) models.append(ModelOf(model, owner));
  nb::list ties;
  for (const WeakTie& tie : scene.weak_ties) {
    ties.append(Make("WeakTie", "kind"_a = kTies.Of(tie.kind), "frame"_a = tie.frame,
                     "other"_a = tie.other, "shared_points"_a = tie.shared_points));
  }
  nb::list rig;
  for (const RigMount& mount : scene.rig) rig.append(RigMountOf(mount, cameras[mount.camera]));
  nb::list control;
  for (const ControlPoint& point : scene.control) {
    control.append(Make("ControlPoint", "name"_a = ToPython(point.name),
                        "is_check"_a = point.is_check, "problem"_a = ToPython(point.problem),
                        "residual"_a = point.residual ? ToArray(*point.residual) : nb::none(),
                        "marks"_a = point.marks, "error"_a = point.error,
                        "wrong_marks"_a = ToPython(point.wrong_marks)));
  }
  nb::dict fields;
  fields["rig"] = rig;
  fields["control"] = control;
  fields["frames"] = frames;
  fields["models"] = models;
  fields["cameras"] = cameras;
  fields["shutter"] =
      Make("Shutter", "kind"_a = kShutters.Of(scene.shutter.kind),
           "readout"_a = scene.shutter.readout, "readout_sigma"_a = scene.shutter.readout_sigma);
  fields["imu"] = scene.imu ? ImuFitOf(*scene.imu) : nb::none();
  fields["weak_ties"] = ties;
  fields["warnings"] = ToPython(scene.warnings);
  fields["failure"] = ToPython(scene.failure);
  return fields;
}

}  // namespace ekfsfm::python

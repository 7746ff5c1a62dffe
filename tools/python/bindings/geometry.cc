// Poses, cameras and the filter.

#include "tools/python/bindings/conversions.h"

namespace ekfsfm::python {
namespace {

template <int Columns>
using Rows = Eigen::Matrix<double, Eigen::Dynamic, Columns, Eigen::RowMajor>;
template <int Columns>
using RowsOf = Eigen::Ref<const Rows<Columns>>;

constexpr std::array<std::pair<const char*, double Camera::*>, 12> kCameraNumbers = {
    {{"fx", &Camera::fx},
     {"fy", &Camera::fy},
     {"cx", &Camera::cx},
     {"cy", &Camera::cy},
     {"k1", &Camera::k1},
     {"k2", &Camera::k2},
     {"p1", &Camera::p1},
     {"p2", &Camera::p2},
     {"k3", &Camera::k3},
     {"k4", &Camera::k4},
     {"k5", &Camera::k5},
     {"k6", &Camera::k6}}};

Rows<2> Project(nb::handle python_camera, const RowsOf<3>& points) {
  const Camera camera = ToCamera(python_camera);
  const nb::gil_scoped_release released;
  Rows<2> pixels = Rows<2>::Constant(points.rows(), 2, std::numeric_limits<double>::quiet_NaN());
  for (Eigen::Index i = 0; i < points.rows(); ++i) {
    if (camera.Depth(points.row(i)) > 0) pixels.row(i) = camera.Project(points.row(i));
  }
  return pixels;
}

Rows<3> Unproject(nb::handle python_camera, const RowsOf<2>& pixels) {
  const Camera camera = ToCamera(python_camera);
  const nb::gil_scoped_release released;
  Rows<3> points(pixels.rows(), 3);
  for (Eigen::Index i = 0; i < pixels.rows(); ++i) points.row(i) = camera.Unproject(pixels.row(i));
  return points;
}

Ekfpnp NewFilter(nb::handle camera, std::string_view preset, bool keep_history, std::uint32_t seed,
                 double readout, int width, int height, nb::handle imu,
                 const Eigen::Vector3d& gravity, nb::handle rig) {
  return {ToCamera(camera),
          {kPresets.Meaning(preset), keep_history, seed, readout, width, height, ToImu(imu),
           gravity, ToRig(rig)}};
}

// All have as many rows.
nb::object Update(Ekfpnp& filter, double time, const RowsOf<3>& points, const RowsOf<2>& pixels,
                  const Eigen::Ref<const Eigen::VectorX<std::int64_t>>& ids,
                  const Eigen::Ref<const Eigen::VectorXd>& sigmas, const RowsOf<9>& covariances,
                  const Eigen::Ref<const Eigen::VectorXi>& cameras) {
  return ToPython(WithoutGil([&] {
    std::vector<Correspondence> matches;
    matches.reserve(points.rows());
    for (Eigen::Index i = 0; i < points.rows(); ++i) {
      matches.push_back({points.row(i), pixels.row(i), ids[i], sigmas[i],
                         Eigen::Map<const Eigen::Matrix3d>(covariances.row(i).data()), cameras[i]});
    }
    return filter.Update(time, matches);
  }));
}

nb::object InertialStateOf(const Ekfpnp& filter) {
  const std::optional<ImuState> state = filter.Inertial();
  if (!state) return nb::none();
  return Make("ImuState", "velocity"_a = ToArray(state->velocity),
              "gyroscope_bias"_a = ToArray(state->gyroscope_bias),
              "accelerometer_bias"_a = ToArray(state->accelerometer_bias),
              "covariance"_a = ToArray(state->covariance));
}

}  // namespace

nb::object ToPython(const Rigid3& transform) {
  return ToArray((Eigen::Translation3d(transform.translation) * transform.rotation).matrix());
}

Rigid3 ToRigid(nb::handle matrix) {
  // Files and float32 keep about six digits.
  constexpr double kTolerance = 1e-3;
  Rows<4> rows;
  if (!nb::try_cast(matrix, rows) || rows.rows() < 3 || rows.rows() > 4)
    throw std::invalid_argument("a transform is a 4x4 or 3x4 array");
  const Eigen::Matrix3d rotation = rows.topLeftCorner<3, 3>();
  if (!rows.allFinite() || !rotation.isUnitary(kTolerance) || rotation.determinant() < 0 ||
      (rows.rows() == 4 && !rows.row(3).isApprox(Eigen::RowVector4d::UnitW(), kTolerance)))
    throw std::invalid_argument("a transform must be a rotation and a finite translation");
  return {Eigen::Quaterniond(rotation).normalized(), rows.topRightCorner<3, 1>()};
}

nb::object ToPython(const Camera& camera) {
  nb::dict fields;
  for (const auto& [name, number] : kCameraNumbers) fields[name] = camera.*number;
  return Make("Camera", "lens"_a = kLenses.Of(camera.lens), **fields);
}

Camera ToCamera(nb::handle python_camera) {
  Camera camera{.lens = kLenses.Meaning(Field<std::string>(python_camera, "lens"))};
  for (const auto& [name, number] : kCameraNumbers)
    camera.*number = Field<double>(python_camera, name);
  if (!camera.IsValid())
    throw std::invalid_argument(
        "a camera's numbers must be finite, and its focal lengths positive");
  return camera;
}

nb::object ToPython(const PoseEstimate& estimate) {
  const bool has_pose = estimate.status != PoseStatus::kNoPose;
  return Make("PoseEstimate", "time"_a = estimate.time, "status"_a = ToString(estimate.status),
              "cam_from_world"_a = has_pose ? ToPython(estimate.cam_from_world) : nb::none(),
              "covariance"_a = has_pose ? ToArray(estimate.covariance) : nb::none(),
              "inliers"_a = estimate.inliers, "skipped"_a = estimate.skipped);
}

std::optional<Imu> ToImu(nb::handle python_imu) {
  if (python_imu.is_none()) return std::nullopt;
  const auto number = [&](const char* name) { return Field<double>(python_imu, name); };
  Imu imu{.noise = {number("gyroscope_noise"), number("accelerometer_noise"),
                    number("gyroscope_walk"), number("accelerometer_walk")},
          .time_offset = Field<std::optional<double>>(python_imu, "time_offset")};
  if (const nb::object mount = python_imu.attr("cam_from_imu"); !mount.is_none())
    imu.cam_from_imu = ToRigid(mount);
  return imu;
}

std::vector<RigCamera> ToRig(nb::handle rig) {
  std::vector<RigCamera> cameras;
  for (const nb::handle other : rig) {
    RigCamera& camera = cameras.emplace_back(RigCamera{ToCamera(other.attr("camera"))});
    if (const nb::object mount = other.attr("cam_from_first"); !mount.is_none())
      camera.cam_from_first = ToRigid(mount);
  }
  return cameras;
}

void BindGeometry(nb::module_& module) {
  module.def("check_camera", [](nb::handle camera) { ToCamera(camera); });
  module.def("parse_camera", [](std::string_view text, std::string_view lens) {
    return ToPython(ParseCameraNumbers(text, kLenses.Meaning(lens)));
  });
  module.def("project", Project);
  module.def("unproject", Unproject);
  module.def("new_filter", NewFilter, "camera"_a, "preset"_a, "keep_history"_a, "seed"_a,
             "readout"_a, "width"_a, "height"_a, "imu"_a.none(), "gravity"_a, "rig"_a);
  nb::class_<Ekfpnp>(module, "Filter")
      .def("update", Update)
      .def("add_imu",
           [](Ekfpnp& filter, double time, const Eigen::Vector3d& gyroscope,
              const Eigen::Vector3d& accelerometer) {
             filter.AddImu({time, gyroscope, accelerometer});
           })
      .def("inertial", InertialStateOf)
      .def("predict",
           [](const Ekfpnp& filter, double time) { return ToPython(filter.Predict(time)); })
      .def("smooth", [](const Ekfpnp& filter) {
        return ToPython(WithoutGil([&] { return filter.Smooth(); }));
      });
}

}  // namespace ekfsfm::python

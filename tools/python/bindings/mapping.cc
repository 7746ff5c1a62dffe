// The online mapper and localiser, and what the mapper shows on the way.

#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "ekfsfm/sfm/localizer.h"
#include "ekfsfm/sfm/mapper.h"
#include "tools/python/bindings/conversions.h"

namespace ekfsfm::python {
namespace {

// Rows, columns and channels. Only the rows may have gaps between them.
using Pixels = nb::ndarray<const std::uint8_t, nb::ndim<3>, nb::device::cpu>;

cv::Mat Borrow(const Pixels& pixels) {
  const auto size = [&](int axis) { return static_cast<int>(pixels.shape(axis)); };
  return {size(0), size(1), CV_8UC(size(2)), const_cast<std::uint8_t*>(pixels.data()),
          static_cast<size_t>(pixels.stride(0))};
}

template <typename Value>
nb::capsule OwnerOf(std::unique_ptr<Value> value) {
  return {value.release(), [](void* owned) noexcept { delete static_cast<Value*>(owned); }};
}

nb::object CopyOf(const cv::Mat& image) {
  auto copy = std::make_unique<cv::Mat>(image.clone());
  std::uint8_t* pixels = copy->data;
  const std::array<size_t, 3> shape = {static_cast<size_t>(image.rows),
                                       static_cast<size_t>(image.cols), 3};
  return nb::cast(nb::ndarray<nb::numpy, std::uint8_t>(pixels, image.channels() == 1 ? 2 : 3,
                                                       shape.data(), OwnerOf(std::move(copy))));
}

template <int Columns, typename Row>
nb::object Stacked(const std::vector<Row>& rows) {
  Eigen::Matrix<typename Row::value_type, Eigen::Dynamic, Columns, Eigen::RowMajor> matrix(
      rows.size(), Columns);
  for (Eigen::Index i = 0; i < matrix.rows(); ++i)
    std::copy_n(rows[i].data(), Columns, matrix.row(i).data());
  return nb::cast(std::move(matrix));
}

class PythonMapper {
 public:
  PythonMapper(nb::handle camera, bool refine, bool estimate_camera, std::uint32_t seed,
               bool may_change_lens, bool allow_other_sizes, std::optional<double> readout,
               nb::handle imu, bool live, nb::object viewer, const std::optional<SavedMap>& map,
               nb::handle rig)
      : viewer_(std::move(viewer)) {
    const Camera own = ToCamera(camera);
    const Mapper::Options options{
        refine,  estimate_camera, seed, may_change_lens, allow_other_sizes,
        readout, ToImu(imu),      live, ToRig(rig)};
    mapper_ = WithoutGil([&] { return map ? Mapper(*map, own, options) : Mapper(own, options); });
    mapper_->ShowFramesTo(ToViewer(viewer_));
  }
  PythonMapper(const PythonMapper&) = delete;
  PythonMapper& operator=(const PythonMapper&) = delete;
  ~PythonMapper() { Close(); }

  // Its thread may be waiting for the GIL, to show a frame.
  void Close() {
    const nb::gil_scoped_release released;
    mapper_.reset();
  }

  Mapper& Open() {
    if (!mapper_) throw std::invalid_argument("the mapper is closed");
    return *mapper_;
  }

 private:
  nb::object viewer_;
  std::optional<Mapper> mapper_;
};

// For each camera: its image, its time and its mask.
using Exposures = std::vector<std::tuple<std::optional<Pixels>, double, std::optional<Pixels>>>;

template <typename Taker>
nb::object AddFrame(Taker& taker, const Exposures& given) {
  std::vector<Exposure> cameras;
  cameras.reserve(given.size());
  for (const auto& [image, time, mask] : given)
    cameras.push_back({image ? Borrow(*image) : cv::Mat(), time, mask ? Borrow(*mask) : cv::Mat()});
  return ToPython(WithoutGil([&] { return taker.Add(cameras); }));
}

template <typename Taker>
nb::object FinishFrames(Taker& taker) {
  return ToPython(WithoutGil([&] { return taker.Finish(); }));
}

void BindLocalizer(nb::module_& module) {
  nb::class_<Localizer>(module, "Localizer")
      .def(
          "__init__",
          [](Localizer* self, const SavedMap& map, nb::handle camera, bool estimate_camera,
             std::uint32_t seed, bool may_change_lens, bool allow_other_sizes,
             std::optional<double> readout, nb::handle rig) {
            const Camera own = ToCamera(camera);
            const Localizer::Options options{estimate_camera,   seed,    may_change_lens,
                                             allow_other_sizes, readout, ToRig(rig)};
            const nb::gil_scoped_release released;
            new (self) Localizer(map, own, options);
          },
          "map"_a, "camera"_a, "estimate_camera"_a, "seed"_a, "may_change_lens"_a,
          "allow_other_sizes"_a, "readout"_a.none(), "rig"_a)
      .def("add", AddFrame<Localizer>)
      .def("last_model",
           [](const Localizer& localizer) {
             return localizer.LastModel() < 0 ? std::nullopt : std::optional(localizer.LastModel());
           })
      .def("map_models", &Localizer::MapModels)
      .def("finish", FinishFrames<Localizer>);
}

}  // namespace

nb::object ToPython(Reconstruction&& scene) {
  auto owned = std::make_unique<Reconstruction>(std::move(scene));
  const Reconstruction& kept = *owned;
  return Make("Reconstruction", **FieldsOf(kept, {}, OwnerOf(std::move(owned))));
}

nb::object ToPython(const Glimpse& glimpse) {
  nb::object cloud = nb::none();
  if (glimpse.cloud) {
    cloud = Make("Cloud", "points"_a = Stacked<3>(glimpse.cloud->points),
                 "colours"_a = Stacked<3>(glimpse.cloud->colours),
                 "keyframes"_a = ToPython(glimpse.cloud->keyframes));
  }
  return Make("Glimpse", "frame"_a = glimpse.frame, "image"_a = CopyOf(glimpse.image),
              "camera"_a = ToPython(glimpse.camera), "pose"_a = ToPython(glimpse.pose),
              "points"_a = Stacked<3>(glimpse.points), "pixels"_a = Stacked<2>(glimpse.pixels),
              "cloud"_a = cloud);
}

void BindMapping(nb::module_& module) {
  nb::class_<PythonMapper>(module, "Mapper")
      .def(nb::init<nb::handle, bool, bool, std::uint32_t, bool, bool, std::optional<double>,
                    nb::handle, bool, nb::object, const std::optional<SavedMap>&, nb::handle>(),
           "camera"_a, "refine"_a, "estimate_camera"_a, "seed"_a, "may_change_lens"_a,
           "allow_other_sizes"_a, "readout"_a.none(), "imu"_a.none(), "live"_a, "viewer"_a.none(),
           "map"_a.none(), "rig"_a)
      .def("add", [](PythonMapper& mapper,
                     const Exposures& cameras) { return AddFrame(mapper.Open(), cameras); })
      .def("add_imu",
           [](PythonMapper& mapper, double time, const Eigen::Vector3d& gyroscope,
              const Eigen::Vector3d& accelerometer) {
             mapper.Open().AddImu({time, gyroscope, accelerometer});
           })
      .def("in_metres", [](PythonMapper& mapper) { return mapper.Open().InMetres(); })
      .def("finish", [](PythonMapper& mapper) { return FinishFrames(mapper.Open()); })
      .def("save",
           [](PythonMapper& mapper) { return WithoutGil([&] { return mapper.Open().Save(); }); })
      .def("close", &PythonMapper::Close);
  BindLocalizer(module);
}

}  // namespace ekfsfm::python

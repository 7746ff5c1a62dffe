// The online mapper, and what it shows on the way.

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
               nb::handle imu, bool live, nb::object viewer)
      : viewer_(std::move(viewer)),
        mapper_(std::in_place, ToCamera(camera),
                Mapper::Options{refine, estimate_camera, seed, may_change_lens, allow_other_sizes,
                                readout, ToImu(imu), live}) {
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

nb::object AddFrame(PythonMapper& mapper, const Pixels& image, double time,
                    const std::optional<Pixels>& mask) {
  return ToPython(WithoutGil(
      [&] { return mapper.Open().Add(Borrow(image), time, mask ? Borrow(*mask) : cv::Mat()); }));
}

nb::object FinishMapping(PythonMapper& mapper) {
  auto owned = WithoutGil([&] { return std::make_unique<Reconstruction>(mapper.Open().Finish()); });
  const Reconstruction& scene = *owned;
  return Make("Reconstruction", **FieldsOf(scene, {}, OwnerOf(std::move(owned))));
}

}  // namespace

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
                    nb::handle, bool, nb::object>(),
           "camera"_a, "refine"_a, "estimate_camera"_a, "seed"_a, "may_change_lens"_a,
           "allow_other_sizes"_a, "readout"_a.none(), "imu"_a.none(), "live"_a, "viewer"_a.none())
      .def("add", AddFrame, "image"_a, "time"_a, "mask"_a.none())
      .def("add_imu",
           [](PythonMapper& mapper, double time, const Eigen::Vector3d& gyroscope,
              const Eigen::Vector3d& accelerometer) {
             mapper.Open().AddImu({time, gyroscope, accelerometer});
           })
      .def("in_metres", [](PythonMapper& mapper) { return mapper.Open().InMetres(); })
      .def("finish", FinishMapping)
      .def("close", &PythonMapper::Close);
}

}  // namespace ekfsfm::python

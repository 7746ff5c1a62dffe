// A whole capture, from files to a result.

#include <nanobind/stl/vector.h>

#include "tools/python/bindings/keywords.h"

namespace ekfsfm::python {
namespace {

constexpr Words<Order, 3> kOrders{
    "order", {{{Order::kAuto, "auto"}, {Order::kGiven, "given"}, {Order::kAny, "any"}}}};
constexpr Words<ColmapFormat, 2> kFormats{
    "model_format", {{{ColmapFormat::kBinary, "binary"}, {ColmapFormat::kText, "text"}}}};
constexpr Words<bool, 2> kStarts{"init", {{{false, "auto"}, {true, "ground-truth"}}}};
constexpr Words<bool, 2> kCrops{"crop", {{{true, "auto"}, {false, "none"}}}};
constexpr Words<bool, 2> kSifts{"sift", {{{false, "native"}, {true, "opencv"}}}};

Capture OpenInput(const Path& input, nb::dict keywords) {
  const Keywords given(std::move(keywords));
  Capture::Options options{.first = given.PathOf("first").string(),
                           .last = given.PathOf("last").string(),
                           .stride = given.Get<int>("stride"),
                           .calibration = given.PathOf("calibration"),
                           .masks = given.PathOf("masks"),
                           .lens = given.ChoiceIfAny(kLenses),
                           .imu = given.Get<std::optional<Path>>("imu"),
                           .gps = given.Get<std::optional<Path>>("gps"),
                           .rig = given.Get<std::optional<Path>>("rig", Path())};
  if (!given["camera"].is_none()) options.camera = ToCamera(given["camera"]);
  return WithoutGil([&] { return Capture(input, options); });
}

// It uses the capture up.
nb::object Run(Capture& capture, nb::dict keywords, nb::handle on_progress, nb::handle on_glimpse,
               nb::handle cancelled) {
  ReconstructOptions options = ToOptions(Keywords(std::move(keywords)), on_progress, cancelled);
  options.on_glimpse = ToViewer(on_glimpse);
  return ResultOf(WithoutGil([&] { return Reconstruct(std::move(capture), options); }));
}

}  // namespace

ReconstructOptions ToOptions(const Keywords& given, nb::handle on_progress, nb::handle cancelled) {
  ReconstructOptions options{
      .preset = given.Choice(kPresets),
      .refine = given.Get<std::optional<bool>>("refine"),
      .order = given.Choice(kOrders),
      .registration = given.Get<std::string>("registration", "ekfpnp"),
      .opencv_sift = given.Choice(kSifts),
      .seed = given.Get<std::uint32_t>("seed"),
      .threads = given.Get<int>("threads"),
      .ground_truth = given.PathOf("ground_truth"),
      .alignment = given.ChoiceIfAny(kAlignments),
      .start_from_truth = given.Choice(kStarts),
      .out = given.PathOf("out"),
      .write = {given.Get<bool>("overwrite"), given.Choice(kFormats)},
      .save_frames = given.Get<bool>("save_frames"),
      .readout = given.Get<std::optional<double>>("shutter"),
      .save_pinhole_views = given.Get<bool>("save_pinhole"),
      .live = given.Get<std::optional<bool>>("live"),
      .save_map = given.Get<bool>("save_map"),
      .world = {given.PathOf("control"), given.PathOf("check"),
                given.Get<std::optional<std::string>>("crs").value_or(""),
                given.Get<std::optional<double>>("marker_size").value_or(0),
                given.Get<bool>("upright")},
      .dense = {given.Get<bool>("dense"), given.Get<bool>("mesh") || given.Get<bool>("watertight"),
                given.Get<double>("detail", 1), given.Choice(kCrops),
                given.Get<bool>("watertight")}};
  const auto on_frame = ToCallback<Progress>(on_progress, [](const Progress& now) {
    const bool is_frame = now.stage == Progress::Stage::kMapping;
    return Make("Progress", "stage"_a = is_frame ? "mapping" : "densifying", "done"_a = now.done,
                "total"_a = now.total, "name"_a = ToPython(now.name),
                "pose"_a = is_frame ? ToPython(now.pose) : nb::none());
  });
  options.on_progress = [on_frame](const Progress& now) {
    if (now.stage != Progress::Stage::kFinishing && on_frame) on_frame(now);
  };
  options.on_finishing = ToCallback<FinishingStep>(on_progress, [](const FinishingStep& step) {
    return Make("Progress", "stage"_a = "finishing", "done"_a = step.done, "total"_a = step.total,
                "name"_a = step.task, "pose"_a = nb::none());
  });
  if (cancelled.is_none()) return options;
  options.cancelled = [cancelled] {
    const nb::gil_scoped_acquire gil;
    return nb::cast<bool>(cancelled());
  };
  return options;
}

nb::object ResultOf(const Result& result) {
  const nb::object native = nb::cast(result, nb::rv_policy::copy);
  std::vector<std::string> names(result.Scene().frames.size());
  for (size_t i = 0; i < names.size(); ++i) names[i] = result.NameOf(i);
  nb::dict fields = FieldsOf(result.Scene(), names, native);
  fields["warnings"] = ToPython(result.Warnings());
  const std::optional<DenseSummary>& dense = result.Dense();
  fields["dense"] = dense
                        ? Make("DenseSummary", dense->views, dense->points, dense->vertices,
                               dense->triangles, dense->cropped, dense->watertight, dense->seconds)
                        : nb::none();
  const std::optional<GeoPoint> origin = result.Origin();
  return Make(
      "Result", "hints"_a = ToPython(result.Hints()),
      "origin"_a = origin ? Make("GeoPoint", origin->latitude, origin->longitude, origin->height)
                          : nb::none(),
      "partial"_a = result.IsPartial(), "skipped_frames"_a = result.SkippedFrames(),
      "errors"_a = ToPython(result.Errors()),
      "folder"_a = result.Folder().empty() ? nb::none() : nb::cast(result.Folder()),
      "seconds"_a = result.Seconds(), "_native"_a = native, **fields);
}

void BindCapture(nb::module_& module) {
  nb::class_<Capture>(module, "Capture")
      .def("is_stream", &Capture::IsStream)
      .def("frame_names",
           [](const Capture& capture) {
             return ToPython(WithoutGil([&] { return capture.FrameNames(); }));
           })
      .def("sources", &Capture::Sources);
  module.def("open_capture", OpenInput);
  module.def("reconstruct", Run, "capture"_a, "keywords"_a, "on_progress"_a, "on_glimpse"_a.none(),
             "cancelled"_a);
  nb::class_<Result>(module, "Result")
      .def("poses",
           [](const Result& result, size_t model) { return ToPython(result.Poses(model)); })
      .def("write",
           [](const Result& result, const Path& folder, bool overwrite, std::string_view format) {
             const WriteOptions options{overwrite, kFormats.Meaning(format)};
             WithoutGil([&] { result.Write(folder, options); });
           })
      .def("map", [](const Result& result) { return result.Map(); })
      .def("to_bytes", [](const Result& result) {
        const std::string bytes = WithoutGil([&] { return result.ToBytes(); });
        return nb::bytes(bytes.data(), bytes.size());
      });
  module.def("result_from_bytes", [](const nb::bytes& packed) {
    const std::string_view bytes(packed.c_str(), packed.size());
    return ResultOf(WithoutGil([&] { return Result::FromBytes(bytes); }));
  });
}

}  // namespace ekfsfm::python

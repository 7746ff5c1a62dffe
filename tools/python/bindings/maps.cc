// Saved maps and finished results, and the runs that use them.

#include "ekfsfm/io/maps.h"

#include <nanobind/stl/vector.h>

#include "ekfsfm/io/export.h"
#include "tools/python/bindings/keywords.h"

namespace ekfsfm::python {
namespace {

// It uses the capture up, as does MapOneChunk().
nb::object RunLocalize(Capture& capture, const Path& map, nb::dict keywords, nb::handle on_progress,
                       nb::handle cancelled) {
  const Keywords given(std::move(keywords));
  const ReconstructOptions all = ToOptions(given, on_progress, cancelled);
  const LocalizeOptions options{given.PathOf("map_images"),
                                all.seed,
                                all.threads,
                                all.readout,
                                all.ground_truth,
                                all.alignment,
                                all.out,
                                all.write,
                                all.save_frames,
                                all.on_progress,
                                all.cancelled};
  return ResultOf(WithoutGil([&] { return Localize(std::move(capture), map, options); }));
}

MergeOptions ToMergeOptions(nb::dict keywords, nb::handle on_progress) {
  const ReconstructOptions all = ToOptions(Keywords(std::move(keywords)), on_progress);
  return {all.seed, all.threads, all.ground_truth, all.alignment,
          all.out,  all.write,   all.save_map,     all.on_finishing};
}

nb::object RunMerge(const std::vector<Path>& maps, nb::dict keywords, nb::handle on_progress) {
  const MergeOptions options = ToMergeOptions(std::move(keywords), on_progress);
  return ResultOf(WithoutGil([&] { return Merge(maps, options); }));
}

nb::object RunAlign(const Path& result, nb::dict keywords) {
  const Keywords given(std::move(keywords));
  const ReconstructOptions all = ToOptions(given);
  const AlignOptions options{
      all.world, given.PathOf("picks"), given.PathOf("images"), all.threads, all.out, all.write};
  return ResultOf(WithoutGil([&] { return Align(result, options); }));
}

nb::object RunExport(const Path& result, const Path& file, nb::dict keywords) {
  const Keywords given(std::move(keywords));
  const ShotOptions options{given.Get<int>("model"), given.Get<int>("start_frame"),
                            given.PathOf("plates"), given.PathOf("images"),
                            given.Get<bool>("overwrite")};
  const ExportedShot shot = WithoutGil([&] { return ExportShot(result, file, options); });
  return Make("ExportedShot", shot.first_frame, shot.last_frame, shot.frames_per_second, shot.width,
              shot.height, shot.sensor_width, shot.sensor_height, shot.min_focal_length,
              shot.max_focal_length, ToPython(shot.warnings));
}

SavedMap MapOneChunk(Capture& capture, nb::dict keywords, int overlap, double share) {
  const ReconstructOptions options = ToOptions(Keywords(std::move(keywords)));
  return WithoutGil([&] { return MapChunk(std::move(capture), {overlap, share}, options); });
}

SavedMap JoinSomeChunks(const std::vector<Path>& maps, nb::dict keywords, int overlap,
                        double share) {
  const MergeOptions options = ToMergeOptions(std::move(keywords), nb::none());
  return WithoutGil([&] { return JoinChunks(maps, {overlap, share}, options); });
}

}  // namespace

void BindMaps(nb::module_& module) {
  using WithoutTheGil = nb::call_guard<nb::gil_scoped_release>;
  nb::class_<SavedMap>(module, "SavedMap")
      .def("scene",
           [](const SavedMap& map) { return ToPython(WithoutGil([&] { return map.Scene(); })); })
      .def("write", WriteMap, WithoutTheGil());
  module.def("read_map", ReadMap, WithoutTheGil());
  module.def(
      "import_map",
      [](const Path& model, const std::optional<Path>& images) {
        return ImportMap(model, images.value_or(Path()));
      },
      "model"_a, "images"_a.none(), WithoutTheGil());
  module.def("localize", RunLocalize);
  module.def("merge", RunMerge);
  module.def("align", RunAlign);
  module.def("export", RunExport);
  module.def("map_chunk", MapOneChunk);
  module.def("join_chunks", JoinSomeChunks);
  module.def("check_result_folder",
             [](const Path& folder, bool overwrite) { CheckResultFolder(folder, {overwrite}); });
}

}  // namespace ekfsfm::python

// Dense clouds and meshes, and their tasks for a cluster.

#include "ekfsfm/io/dense.h"

#include "tools/python/bindings/keywords.h"

namespace ekfsfm::python {
namespace {

// `run_tasks` returns an iterator that yields as each task ends.
RemoteTasks ToRemoteTasks(nb::handle run_tasks) {
  if (run_tasks.is_none()) return nullptr;
  return [run_tasks](const Path& workspace, int step, int count,
                     const std::function<void()>& on_done) {
    const nb::gil_scoped_acquire gil;
    const nb::object ended = run_tasks(workspace, step, count);
    for ([[maybe_unused]] const nb::handle one : ended) on_done();
  };
}

nb::object RunDensify(const Path& result, nb::dict keywords, nb::handle on_progress,
                      nb::handle cancelled, nb::handle run_tasks) {
  const Keywords given(std::move(keywords));
  const ReconstructOptions all = ToOptions(given, on_progress, cancelled);
  const DensifyOptions options{all.dense,
                               given.PathOf("images"),
                               given.PathOf("masks"),
                               all.threads,
                               all.out,
                               all.write,
                               all.on_progress,
                               all.cancelled,
                               ToRemoteTasks(run_tasks)};
  return ResultOf(WithoutGil([&] { return Densify(result, options); }));
}

}  // namespace

void BindDense(nb::module_& module) {
  module.def("densify", RunDensify, "result"_a, "keywords"_a, "on_progress"_a, "cancelled"_a,
             "run_tasks"_a.none());
  module.def("run_dense_task", RunDenseTask, nb::call_guard<nb::gil_scoped_release>());
  module.def("export_mesh", [](const Path& result, const Path& file, bool overwrite) {
    return ToPython(WithoutGil([&] { return ExportMesh(result, file, overwrite); }));
  });
}

}  // namespace ekfsfm::python

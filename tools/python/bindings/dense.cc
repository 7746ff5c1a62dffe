// Dense clouds and meshes, and their tasks for a cluster.

#include "io/dense/folder_workspace.h"
#include "io/run/densify.h"
#include "sfm/util/parallel.h"
#include "tools/python/bindings/keywords.h"

namespace ekfsfm::python {
namespace {

// `run_tasks` returns an iterator that yields as each task ends.
RemoteTasks ToRemoteTasks(nb::handle run_tasks) {
  if (run_tasks.is_none()) return nullptr;
  return [run_tasks](const Path& workspace, DenseTask task, int count,
                     const std::function<void()>& on_done) {
    const nb::gil_scoped_acquire gil;
    const nb::object ended = run_tasks(workspace, static_cast<int>(task), count);
    for ([[maybe_unused]] const nb::handle one : ended) on_done();
  };
}

nb::object RunDensify(const Path& result, nb::dict keywords, nb::handle on_progress,
                      nb::handle cancelled, nb::handle run_tasks) {
  const Keywords given(std::move(keywords));
  const ReconstructOptions all = ToOptions(given, on_progress, cancelled);
  const DensifyOptions options{
      all.dense, given.PathOf("images"), given.PathOf("masks"), all.threads, all.out,
      all.write, all.on_progress,        all.cancelled};
  const RemoteTasks remote = ToRemoteTasks(run_tasks);
  return ResultOf(WithoutGil([&] { return DensifyThrough(remote, result, options); }));
}

void RunOneDenseTask(const Path& workspace, int task, int index, int threads) {
  WithThreads(threads, [&] { RunDenseTask(FolderWorkspace(workspace), DenseTask{task}, index); });
}

}  // namespace

void BindDense(nb::module_& module) {
  module.def("densify", RunDensify, "result"_a, "keywords"_a, "on_progress"_a, "cancelled"_a,
             "run_tasks"_a.none());
  module.def("run_dense_task", RunOneDenseTask, nb::call_guard<nb::gil_scoped_release>());
  module.def("export_mesh", [](const Path& result, const Path& file, bool overwrite) {
    return ToPython(WithoutGil([&] { return ExportMesh(result, file, overwrite); }));
  });
}

}  // namespace ekfsfm::python

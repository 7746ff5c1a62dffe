#include "io/run/pinhole_files.h"

#include <fmt/format.h>

#include "io/base/result_layout.h"
#include "io/colmap/colmap_writer.h"
#include "io/geometry/ply.h"
#include "io/images/jpeg_file.h"
#include "io/poses/nerfstudio.h"
#include "io/results/pinhole_views.h"
#include "io/text/encoding.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Keeps the resamplers for as long as the frames keep their camera.
class ViewImages {
 public:
  explicit ViewImages(OutputFolder& out) : out_(out) {}

  // Returns the names of the frame's views.
  std::vector<std::string> Write(const SourceFrame& frame, const SceneCamera& camera,
                                 const std::vector<PinholeView>& views) {
    if (camera_ != &camera) {
      camera_ = &camera;
      resamplers_.clear();
      for (const PinholeView& view : views) resamplers_.emplace_back(camera, view);
    }
    std::vector<std::string> images(views.size());
    ForEachIndex(
        images.size(),
        [&](size_t i) { images[i] = EncodeJpeg(resamplers_[i].Resample(frame.image)); }, 1);
    const std::string stem = UnusedStem(frame.name);
    std::vector<std::string> names;
    for (size_t i = 0; i < images.size(); ++i) {
      // The frame's number stays last, so that each view's images are a sequence.
      names.push_back(
          fmt::format("{}{}{}.jpg", views[i].name, views[i].name.empty() ? "" : "_", stem));
      out_.Write(Path(kPinholeFolder) / "images" / names.back(), images[i]);
    }
    return names;
  }

 private:
  // Trainers cut a name at its first dot, and look into no subfolders.
  std::string UnusedStem(const std::string& name) {
    std::string stem = EscapeControls(EscapeInvalidUtf8(Path(name).replace_extension().string()));
    std::ranges::replace_if(
        stem, [](char letter) { return letter == '.' || letter == '/'; }, '_');
    while (!stems_.insert(stem).second) stem += '_';
    return stem;
  }

  OutputFolder& out_;
  std::set<std::string> stems_;
  const SceneCamera* camera_ = nullptr;
  std::vector<ViewResampler> resamplers_;
};

}  // namespace

void WritePinholeViews(const RunState& run, const Outcome& outcome, FrameSource& frames,
                       ColmapFormat format, OutputFolder& out) {
  const Reconstruction& result = outcome.reconstruction;
  const std::vector<std::vector<PinholeView>> views = PinholeViewsOf(result.cameras);
  ViewImages images(out);
  std::vector<std::string> names;
  std::vector<std::string> paths;
  // The rest of the instant, the last first.
  std::vector<SourceFrame> others;
  for (const FrameRecord& record : run.frames) {
    std::optional<SourceFrame> frame;
    if (record.source.camera == 0 && (frame = frames.Next())) {
      others.assign(frame->others.rbegin(), frame->others.rend());
      frame->others.clear();
    } else if (!others.empty()) {
      frame = std::move(others.back());
      others.pop_back();
    }
    if (record.mapped < 0 || !IsFitForTraining(result.frames[record.mapped])) continue;
    if (frame) frames.Load(*frame);
    if (!frame || frame->name != record.source.name || frame->image.size() != record.source.size)
      throw FileError(outcome.input, record.source.name + " has changed since it was mapped");
    const int camera = result.frames[record.mapped].camera;
    for (const std::string& name : images.Write(*frame, result.cameras[camera], views[camera])) {
      names.push_back(name);
      paths.push_back("images/" + name);
    }
  }
  const Reconstruction split = InPinholeViews(result);
  const Path folder = kPinholeFolder;
  for (const auto& [name, bytes] :
       FormatColmapModel(split, 0, names, format).Named("sparse/0/", format))
    out.Write(folder / name, bytes);
  out.Write(folder / "points.ply", FormatPointsPly(split.models[0].points));
  out.Write(folder / "transforms.json", FormatNerfstudio(split, paths));
}

}  // namespace ekfsfm

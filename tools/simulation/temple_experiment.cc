#include <fmt/format.h>

#include "io/calibration/calibration.h"
#include "io/evaluation/association.h"
#include "io/evaluation/pose_errors.h"
#include "io/frames/frame_source.h"
#include "sfm/baselines/baselines.h"
#include "sfm/pipelines/pipeline.h"
#include "tools/cli/console.h"
#include "tools/simulation/experiments.h"
#include "tools/simulation/svg_plot.h"

namespace ekfsfm {
namespace {

constexpr size_t kGivenViews = 2;

// With their features extracted once, since those do not depend on the seed.
struct TempleViews {
  explicit TempleViews(const Path& folder)
      : camera(ReadCalibration(folder / "templeR_par.txt").camera) {
    const Trajectory all = ReadTrajectory(folder / "templeR_par.txt");
    const std::unique_ptr<FrameSource> source =
        OpenFrames(folder, {"templeR0013.png", "templeR0031.png"});
    FeatureExtractor extractor({});
    while (std::optional<SourceFrame> frame = source->Next()) {
      source->Load(*frame);
      if (frame->image.empty()) throw FileError(frame->file, frame->problem);
      const Association association = Associate({{{}, frame->name}}, all);
      if (association.partners.empty())
        throw FileError(frame->file, "templeR_par.txt has no pose for it");
      truth.push_back(association.partners[0].true_cam_from_world);
      frames.push_back({frame->image, frame->time, extractor.Extract(frame->image)});
      if (frames.size() <= kGivenViews) frames.back().known_cam_from_world = truth.back();
    }
  }

  Camera camera;
  std::vector<MappingFrame> frames;
  std::vector<Rigid3> truth;
};

MappingOptions Unrefined(Preset preset, PnpSolver baseline) {
  return {
      .preset = preset, .registration = {.baseline = baseline}, .refinement = {.enabled = false}};
}

}  // namespace

void RunTempleExperiment(const Path& folder, const Repeats& repeats, OutputFolder& out) {
  const TempleViews views(folder);
  const std::vector<std::string> names = {"EKFPnP", "MLPnP", "EKFPnP as published",
                                          "MLPnP in paper's pipeline"};
  const std::array<MappingOptions, 4> methods = {
      Unrefined(Preset::kDefault, nullptr), Unrefined(Preset::kDefault, SolveMlpnp),
      Unrefined(Preset::kPaper, nullptr), Unrefined(Preset::kPaper, SolveMlpnp)};
  const size_t estimated = views.frames.size() - kGivenViews;
  PlotPanel rotation{"TempleRing: rotation error, degrees",
                     "view",
                     {},
                     {methods.size(), std::vector<double>(estimated, 0)}};
  for (size_t i = kGivenViews; i < views.frames.size(); ++i)
    rotation.x.push_back(views.frames[i].time + 1);
  PlotPanel translation = rotation;
  translation.title = "TempleRing: translation error, %";

  ProgressBar progress("Reconstructing the temple",
                       static_cast<int>(methods.size()) * repeats.count);
  std::string csv = "method,view,rotation_deg,translation_percent\n";
  for (size_t method = 0; method < methods.size(); ++method) {
    for (int run = 0; run < repeats.count; ++run) {
      MappingOptions options = methods[method];
      options.seed = repeats.first_seed + run;
      const std::unique_ptr<Pipeline> pipeline = MakePipeline(views.camera, options);
      for (size_t i = 0; i < views.frames.size(); ++i) {
        const PoseEstimate pose = pipeline->Add(views.frames[i]);
        if (i < kGivenViews) continue;
        if (pose.status == PoseStatus::kNoPose)
          throw FileError(folder, fmt::format("{} lost view {} with seed {}", names[method], i + 1,
                                              options.seed));
        rotation.y[method][i - kGivenViews] +=
            PaperRotationError(pose.cam_from_world, views.truth[i]) / repeats.count;
        translation.y[method][i - kGivenViews] +=
            PaperTranslationError(pose.cam_from_world, views.truth[i]) / repeats.count;
      }
      progress.Advance();
    }
    for (size_t i = 0; i < estimated; ++i)
      csv += fmt::format("{},{},{:.4g},{:.4g}\n", names[method], rotation.x[i],
                         rotation.y[method][i], translation.y[method][i]);
  }
  out.Write("temple.csv", csv);
  out.Write("temple.svg", FormatSvgPlot(names, {rotation, translation}));
}

}  // namespace ekfsfm

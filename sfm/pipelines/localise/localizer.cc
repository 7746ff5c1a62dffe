#include "ekfsfm/sfm/localizer.h"

#include "sfm/pipelines/localise/localising_pipeline.h"

namespace ekfsfm {

Localizer::Localizer(SavedMap map, const Camera& camera)
    : Localizer(std::move(map), camera, Options{}) {}

Localizer::Localizer(SavedMap map, const Camera& camera, const Options& options)
    : pipeline_(std::make_unique<LocalisingPipeline>(
          StoredMap::Take(std::move(map)), camera,
          MappingOptions{
              .seed = options.seed,
              .refinement = {
                  .estimate_camera = options.estimate_camera,
                  .calibration = {.rig = FurtherCamerasOf(options.rig, options.estimate_camera),
                                  .allow_other_sizes = options.allow_other_sizes,
                                  .may_change_lens = options.may_change_lens,
                                  .readout = options.readout}}})) {}

Localizer::Localizer(Localizer&& other) noexcept = default;
Localizer& Localizer::operator=(Localizer&& other) noexcept = default;
Localizer::~Localizer() = default;

PoseEstimate Localizer::Add(const cv::Mat& image, double time, const cv::Mat& mask) {
  return pipeline_->Add({.image = image, .time = time, .mask = mask});
}

PoseEstimate Localizer::Add(std::span<const Exposure> cameras) {
  return pipeline_->Add(MappingFrame::Of(cameras, pipeline_->CameraCount()));
}

int Localizer::LastModel() const { return pipeline_->LastModel(); }
Reconstruction Localizer::Finish() { return pipeline_->Finish(); }
const std::vector<int>& Localizer::MapModels() const { return pipeline_->MapModels(); }

}  // namespace ekfsfm

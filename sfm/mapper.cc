#include "ekfsfm/sfm/mapper.h"

#include "sfm/mapping/pipeline.h"

namespace ekfsfm {

struct Mapper::Parts {
  std::unique_ptr<Pipeline> pipeline;
};

Mapper::Mapper(const Camera& camera) : Mapper(camera, Options{}) {}

Mapper::Mapper(const Camera& camera, const Options& options) : parts_(std::make_unique<Parts>()) {
  parts_->pipeline = MakePipeline(
      camera, {.seed = options.seed,
               .refinement = {.enabled = options.refine,
                              .estimate_camera = options.estimate_camera,
                              .calibration = {.allow_other_sizes = options.allow_other_sizes,
                                              .may_change_lens = options.may_change_lens,
                                              .readout = options.readout}},
               .imu = options.imu});
}

Mapper::Mapper(Mapper&& other) noexcept = default;
Mapper& Mapper::operator=(Mapper&& other) noexcept = default;
Mapper::~Mapper() = default;

PoseEstimate Mapper::Add(const cv::Mat& image, double time) { return Add(image, time, {}); }

PoseEstimate Mapper::Add(const cv::Mat& image, double time, const cv::Mat& mask) {
  return parts_->pipeline->Add({.image = image, .time = time, .mask = mask});
}

void Mapper::AddImu(const ImuSample& sample) { parts_->pipeline->AddImu(sample); }

bool Mapper::InMetres() const { return parts_->pipeline->InMetres(); }

Reconstruction Mapper::Finish() { return parts_->pipeline->Finish(); }

}  // namespace ekfsfm

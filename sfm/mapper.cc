#include "ekfsfm/sfm/mapper.h"

#include "sfm/mapping/live_mapper.h"

namespace ekfsfm {

struct Mapper::Parts {
  std::unique_ptr<Pipeline> pipeline;
  // Null unless it is live.
  std::unique_ptr<LiveMapper> live;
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
  if (options.live) parts_->live = std::make_unique<LiveMapper>(*parts_->pipeline);
}

Mapper::Mapper(Mapper&& other) noexcept = default;
Mapper& Mapper::operator=(Mapper&& other) noexcept = default;
Mapper::~Mapper() = default;

PoseEstimate Mapper::Add(const cv::Mat& image, double time) { return Add(image, time, {}); }

PoseEstimate Mapper::Add(const cv::Mat& image, double time, const cv::Mat& mask) {
  MappingFrame frame{.image = image, .time = time, .mask = mask};
  return parts_->live ? parts_->live->Add(std::move(frame))
                      : parts_->pipeline->Add(std::move(frame));
}

void Mapper::AddImu(const ImuSample& sample) {
  if (parts_->live) return parts_->live->AddImu(sample);
  parts_->pipeline->AddImu(sample);
}

bool Mapper::InMetres() const {
  return parts_->live ? parts_->live->InMetres() : parts_->pipeline->InMetres();
}

void Mapper::ShowFramesTo(std::function<void(const Glimpse&)> viewer) {
  if (parts_->live) parts_->live->CatchUp();
  parts_->pipeline->ShowFramesTo(std::move(viewer));
}

Reconstruction Mapper::Finish() {
  if (parts_->live) parts_->live->CatchUp();
  return parts_->pipeline->Finish();
}

}  // namespace ekfsfm

#include "ekfsfm/sfm/mapper.h"

#include <stdexcept>

#include "sfm/pipelines/live_mapper.h"
#include "sfm/pipelines/save.h"

namespace ekfsfm {

struct Mapper::Parts {
  // `earlier` may be null.
  Parts(const Camera& camera, const Options& options, StoredMap* earlier)
      : cameras(1 + options.rig.size()) {
    const MappingOptions mapping{
        .seed = options.seed,
        .features = {.sift = earlier == nullptr ? SiftKind::kNative : earlier->sift},
        .refinement = {.enabled = options.refine,
                       .estimate_camera = options.estimate_camera,
                       .calibration = {.rig =
                                           FurtherCamerasOf(options.rig, options.estimate_camera),
                                       .allow_other_sizes = options.allow_other_sizes,
                                       .may_change_lens = options.may_change_lens,
                                       .readout = options.readout}},
        .imu = options.imu};
    if (earlier == nullptr) {
      pipeline = MakePipeline(camera, mapping);
    } else {
      PrepareForNewFrames(EmptyMap(camera, mapping.refinement), earlier->map);
      pipeline = MakePipeline(std::make_unique<Backend>(*earlier, mapping));
      provenance = std::move(earlier->provenance);
    }
    views = pipeline->State().map.ViewCount();
    provenance.captures.emplace_back();
    if (options.live) live = std::make_unique<LiveMapper>(*pipeline);
  }

  size_t cameras;
  std::unique_ptr<Pipeline> pipeline;
  Provenance provenance;
  // Until the next frame.
  std::unique_ptr<FinishedMap> finished;
  // With those that wait for a live pipeline.
  ViewId views = 0;
  // Null unless it is live.
  std::unique_ptr<LiveMapper> live;
};

Mapper::Mapper(const Camera& camera) : Mapper(camera, Options{}) {}

Mapper::Mapper(const Camera& camera, const Options& options)
    : parts_(std::make_unique<Parts>(camera, options, nullptr)) {}

Mapper::Mapper(SavedMap map, const Camera& camera) : Mapper(std::move(map), camera, Options{}) {}

Mapper::Mapper(SavedMap map, const Camera& camera, const Options& options) {
  if (options.imu) throw std::invalid_argument("mapping on from a saved map takes no IMU");
  StoredMap earlier = StoredMap::Take(std::move(map));
  parts_ = std::make_unique<Parts>(camera, options, &earlier);
}

Mapper::Mapper(Mapper&& other) noexcept = default;
Mapper& Mapper::operator=(Mapper&& other) noexcept = default;
Mapper::~Mapper() = default;

PoseEstimate Mapper::Add(const cv::Mat& image, double time) { return Add(image, time, {}); }

PoseEstimate Mapper::Add(const cv::Mat& image, double time, const cv::Mat& mask) {
  std::vector<Exposure> cameras(parts_->cameras);
  cameras[0] = {image, time, mask};
  return Add(cameras);
}

PoseEstimate Mapper::Add(std::span<const Exposure> cameras) {
  MappingFrame frame = MappingFrame::Of(cameras, parts_->cameras);
  const auto note = [&] {
    parts_->provenance.AddFrame(cameras[0].time, parts_->views++);
    for (int camera = 1; camera < std::ssize(cameras); ++camera) {
      if (!cameras[camera].image.empty())
        parts_->provenance.AddCompanion(cameras[camera].time, parts_->views++, camera);
    }
    parts_->finished.reset();
  };
  try {
    PoseEstimate pose = parts_->live ? parts_->live->Add(std::move(frame))
                                     : parts_->pipeline->Add(std::move(frame));
    note();
    return pose;
  } catch (...) {
    // A viewer throws after its frame has been mapped.
    if (!parts_->live && parts_->pipeline->State().map.ViewCount() > parts_->views) note();
    throw;
  }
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
  parts_->finished = std::make_unique<FinishedMap>(parts_->pipeline->Finish());
  return InFrameOrder(parts_->provenance, std::move(parts_->finished->result));
}

SavedMap Mapper::Save() {
  if (parts_->live) parts_->live->CatchUp();
  StoredMap stored = SaveMap(parts_->pipeline->State(), parts_->finished.get());
  stored.provenance = parts_->provenance;
  return StoredMap::Share(std::move(stored));
}

}  // namespace ekfsfm

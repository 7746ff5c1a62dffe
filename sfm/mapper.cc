#include "ekfsfm/sfm/mapper.h"

#include "sfm/mapping/map_builder.h"

namespace ekfsfm {

struct Mapper::Parts : MapBuilder {
  using MapBuilder::MapBuilder;
};

Mapper::Mapper(const Camera& camera) : Mapper(camera, Options{}) {}

Mapper::Mapper(const Camera& camera, const Options& options)
    : parts_(
          std::make_unique<Parts>(camera, MappingOptions{.refine = options.refine,
                                                         .estimate_camera = options.estimate_camera,
                                                         .seed = options.seed})) {}

Mapper::Mapper(Mapper&& other) noexcept = default;
Mapper& Mapper::operator=(Mapper&& other) noexcept = default;
Mapper::~Mapper() = default;

PoseEstimate Mapper::Add(const cv::Mat& image, double time) {
  return parts_->Add({.image = image, .time = time});
}

Reconstruction Mapper::Finish() { return parts_->Finish(); }

}  // namespace ekfsfm

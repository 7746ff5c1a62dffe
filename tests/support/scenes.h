#pragma once

#include "io/evaluation/pose_errors.h"
#include "sfm/pipelines/pipeline.h"
#include "tools/render/scenes.h"

namespace ekfsfm {

inline std::vector<cv::Mat> RenderAll(const Scene& scene) {
  std::vector<cv::Mat> images(scene.cam_from_world.size());
  for (int i = 0; i < std::ssize(images); ++i) images[i] = scene.render(i);
  return images;
}

struct MappedScene {
  MappedScene(const std::vector<cv::Mat>& images, const Camera& camera,
              const MappingOptions& options = {}) {
    const std::unique_ptr<Pipeline> pipeline = MakePipeline(camera, options);
    for (const cv::Mat& image : images)
      online.push_back(pipeline->Add({image, static_cast<double>(online.size())}));
    result = pipeline->Finish().result;
    statistics = pipeline->State().statistics;
  }

  // Of the largest model, after a similarity alignment.
  [[nodiscard]] Evaluation Errors(const std::vector<Rigid3>& true_poses) const {
    Trajectory estimate;
    Trajectory truth;
    for (int i = 0; i < std::ssize(true_poses); ++i) {
      truth.push_back({.cam_from_world = true_poses[i], .index = i});
      if (result.frames[i].model == 0)
        estimate.push_back({.cam_from_world = result.frames[i].cam_from_world, .index = i});
    }
    return Evaluate(estimate, truth, Alignment::kSim3);
  }

  std::vector<PoseEstimate> online;
  Reconstruction result;
  MappingStatistics statistics;
};

}  // namespace ekfsfm

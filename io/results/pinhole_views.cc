#include "io/results/pinhole_views.h"

#include <opencv2/imgproc.hpp>
#include <utility>

#include "io/poses/nerfstudio.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

ViewResampler::ViewResampler(const SceneCamera& camera, const PinholeView& view)
    : source_pixels_(view.camera.height, view.camera.width),
      wraps_(camera.camera.lens == Lens::kEquirectangular) {
  const Eigen::Matrix3d cam_from_view = view.view_from_cam.conjugate().toRotationMatrix();
  ForEachIndex(source_pixels_.rows, [&](size_t row) {
    const auto y = static_cast<int>(row);
    for (int x = 0; x < source_pixels_.cols; ++x) {
      const Eigen::Vector2f pixel =
          camera.camera.Project(cam_from_view * view.camera.camera.Unproject({x, y})).cast<float>();
      // Only a sphere's columns wrap round.
      source_pixels_(y, x) = {pixel.x(),
                              std::clamp(pixel.y(), 0.0F, static_cast<float>(camera.height - 1))};
    }
  });
}

cv::Mat ViewResampler::Resample(const cv::Mat& image) const {
  cv::Mat view;
  cv::remap(image, view, source_pixels_, cv::noArray(), cv::INTER_LINEAR,
            wraps_ ? cv::BORDER_WRAP : cv::BORDER_REPLICATE);
  return view;
}

Reconstruction InPinholeViews(const Reconstruction& result) {
  Reconstruction split;
  const std::vector<std::vector<PinholeView>> views = PinholeViewsOf(result.cameras);
  std::vector<int> first_camera;
  for (const std::vector<PinholeView>& own : views) {
    first_camera.push_back(static_cast<int>(split.cameras.size()));
    for (const PinholeView& view : own) split.cameras.push_back(view.camera);
  }
  std::vector<int> first_frame;
  for (const ReconstructedFrame& frame : result.frames) {
    first_frame.push_back(static_cast<int>(split.frames.size()));
    for (int i = 0; IsFitForTraining(frame) && i < std::ssize(views[frame.camera]); ++i) {
      ReconstructedFrame& part = split.frames.emplace_back(frame);
      part.rig_camera = 0;
      part.cam_from_world = Rigid3{views[frame.camera][i].view_from_cam} * frame.cam_from_world;
      part.camera = first_camera[frame.camera] + i;
    }
  }
  Model& model = split.models.emplace_back(Model{{}, static_cast<int>(split.frames.size())});
  for (const ScenePoint& point : result.models[0].points) {
    ScenePoint kept{point.position, point.colour, point.error, {}};
    for (const ScenePoint::Sighting& seen : point.track) {
      const int camera = result.frames[seen.frame].camera;
      const Eigen::Vector3d ray =
          result.cameras[camera].camera.Unproject(seen.pixel.cast<double>());
      for (int i = 0; i < std::ssize(views[camera]); ++i) {
        const PinholeView& view = views[camera][i];
        const Eigen::Vector3d in_view = view.view_from_cam * ray;
        if (IsInsideImage(view.camera, in_view))
          kept.track.push_back(
              {first_frame[seen.frame] + i, view.camera.camera.Project(in_view).cast<float>()});
      }
    }
    if (kept.track.size() > 1) model.points.push_back(std::move(kept));
  }
  return split;
}

}  // namespace ekfsfm

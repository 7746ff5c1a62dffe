#include "tools/render/overlay.h"

#include <opencv2/imgproc.hpp>

namespace ekfsfm {
namespace {

// OpenCV draws at fractions of a pixel by fixed point.
constexpr int kFractionBits = 4;

cv::Point ToFixedPoint(const Eigen::Vector2d& pixel) {
  const Eigen::Vector2d scaled = pixel.cwiseMax(-1e5).cwiseMin(1e5) * (1 << kFractionBits);
  return {cvRound(scaled.x()), cvRound(scaled.y())};
}

}  // namespace

OverlayVideo::OverlayVideo(const Path& path, const SourceDescription& source,
                           const ObjectTracker& tracker, const Camera& camera)
    : tracker_(tracker),
      camera_(camera),
      edges_(tracker.Surface().Wireframe()),
      writer_(LoadCodecs().CreateVideo(path, source.size, source.frames_per_second)) {}

void OverlayVideo::Add(const cv::Mat& image, const PoseEstimate& pose) {
  cv::Mat canvas = image.clone();
  if (canvas.channels() == 1) cv::cvtColor(image, canvas, cv::COLOR_GRAY2BGR);
  if (pose.status == PoseStatus::kNoPose) {
    cv::putText(canvas, "lost", {16, 40}, cv::FONT_HERSHEY_SIMPLEX, 1.1, {0, 0, 255}, 2,
                cv::LINE_AA);
    return writer_->Write(canvas);
  }
  for (const auto& [start, end] : edges_) {
    // In pieces, since an edge may be partly hidden and distortion bends it.
    const int pieces = 1 + static_cast<int>(16 * (end - start).norm() / tracker_.Surface().Size());
    const Eigen::Vector3d piece = (end - start) / pieces;
    for (int i = 0; i < pieces; ++i) {
      const Eigen::Vector3d from = pose.cam_from_world * (start + i * piece);
      const Eigen::Vector3d to = pose.cam_from_world * (start + (i + 1) * piece);
      if (camera_.Depth(from) <= 0 || camera_.Depth(to) <= 0 ||
          !tracker_.Surface().IsVisibleFrom(pose.cam_from_world.Centre(),
                                            start + (i + 0.5) * piece))
        continue;
      // Not the long way round, where it crosses a sphere's seam.
      const Eigen::Vector2d pixel = camera_.Project(from);
      cv::line(canvas, ToFixedPoint(pixel), ToFixedPoint(pixel - camera_.Residual(pixel, to)),
               {0, 255, 0}, 1 + canvas.rows / 600, cv::LINE_AA, kFractionBits);
    }
  }
  for (const Correspondence& point : tracker_.Points()) {
    cv::circle(canvas, ToFixedPoint(point.pixel), 2 << kFractionBits, {0, 60, 255}, cv::FILLED,
               cv::LINE_AA, kFractionBits);
  }
  writer_->Write(canvas);
}

}  // namespace ekfsfm

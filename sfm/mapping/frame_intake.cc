#include "sfm/mapping/frame_intake.h"

#include <stdexcept>
#include <utility>

#include "sfm/calibration/camera_groups.h"

namespace ekfsfm {

void MappingFrame::OwnPixels() {
  if (std::exchange(pixels_stay, true)) return;
  for (cv::Mat* pixels : {&image, &mask, &chroma.blue, &chroma.red}) *pixels = pixels->clone();
}

void FrameCheck::Admit(const MappingFrame& frame) {
  if (frame.image.empty() || (frame.image.type() != CV_8UC1 && frame.image.type() != CV_8UC3))
    throw std::invalid_argument("a frame must be an 8-bit grey or BGR image");
  if (!std::isfinite(frame.time) || frame.time <= time_)
    throw std::invalid_argument("each frame's time must be finite and later than the last");
  if (!allow_other_sizes_ && !size_.empty() && frame.image.size() != size_)
    throw std::invalid_argument("every frame must have the size of the first");
  if (!frame.mask.empty() &&
      (frame.mask.type() != CV_8UC1 || frame.mask.size() != frame.image.size()))
    throw std::invalid_argument("a mask must be an 8-bit grey image of its frame's size");
  size_ = frame.image.size();
  time_ = frame.time;
}

void FrameIntake::BeginCapture() {
  first_view_ = static_cast<ViewId>(map_.views.size());
  for (const View& view : map_.views)
    first_position_ = std::max(first_position_, view.position + kPositionsBetweenCaptures);
}

ViewId FrameIntake::Admit(const MappingFrame& frame) {
  check_.Admit(frame);
  const auto id = static_cast<ViewId>(map_.views.size());
  if (id == first_view_ && id > 0) {
    const double shift = frame.time - kPauseBetweenCaptures - map_.views.back().time;
    // A clock in nanoseconds would round a slower one's steps away.
    double next = frame.time;
    for (ViewId earlier = id - 1; earlier >= 0; --earlier) {
      double& time = map_.views[earlier].time;
      next = time = std::min(time + shift, std::nextafter(next, -HUGE_VAL));
    }
  }
  const Eigen::Vector2i size(frame.image.cols, frame.image.rows);
  if (CameraGroup& usual = map_.cameras[0]; usual.size.isZero()) {
    calibration_.size = size;
    usual = UsualGroup(usual.camera, usual.free.any(), calibration_);
  }
  Framing framing{GroupFor(size, frame.tag, calibration_, map_.cameras), size};
  // A zoom is most likely where the last keyframe had it.
  for (ViewId last = id - 1; map_.cameras[framing.group].zooms && last >= 0; --last) {
    if (!map_.views[last].keyframe || map_.views[last].framing.group != framing.group) continue;
    framing.zoom = map_.views[last].framing.zoom;
    break;
  }
  View& view = map_.views[map_.AddView(framing)];
  view.time = view.filtered.time = frame.time;
  view.fix = frame.fix;
  view.is_reordered = frame.reordering.has_value();
  view.before = frame.reordering ? frame.reordering->before : id == first_view_ ? kNone : id - 1;
  view.position =
      frame.reordering ? frame.reordering->position : first_position_ + id - first_view_;
  // No true pose but the first pair's ever reaches the estimate.
  const bool is_of_first_pair = id == 0 || (id == 1 && map_.views[0].known);
  if (frame.known_cam_from_world && is_of_first_pair) {
    view.known = true;
    view.SetPose(*frame.known_cam_from_world);
  }
  return id;
}

void FrameIntake::Describe(ViewId view, MappingFrame& frame,
                           ExtractorPool<FeatureExtractor>& extractors) {
  const TimeInto timer(statistics_.seconds.features);
  map_.views[view].features = frame.features ? std::move(*frame.features)
                                             : extractors.Extract(frame.image, frame.mask,
                                                                  AvailableThreads(), frame.chroma);
}

}  // namespace ekfsfm

#include "sfm/frontend/frame_intake.h"

#include <stdexcept>
#include <utility>

#include "pose/rotation.h"
#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/features/picture.h"

namespace ekfsfm {

MappingFrame MappingFrame::Of(std::span<const Exposure> exposures, size_t cameras) {
  if (exposures.size() != cameras)
    throw std::invalid_argument("give an exposure for each of the " + std::to_string(cameras) +
                                " cameras");
  MappingFrame frame{
      .image = exposures[0].image, .time = exposures[0].time, .mask = exposures[0].mask};
  for (int camera = 1; camera < std::ssize(exposures); ++camera) {
    const auto& [image, time, mask] = exposures[camera];
    if (!image.empty())
      frame.others.push_back({.image = image, .time = time, .mask = mask, .camera = camera});
  }
  return frame;
}

void MappingFrame::OwnPixels() {
  for (MappingFrame& other : others) other.OwnPixels();
  if (std::exchange(pixels_stay, true)) return;
  for (cv::Mat* pixels : {&image, &mask, &chroma.blue, &chroma.red}) *pixels = pixels->clone();
}

namespace {

FeatureOptions Coarser(FeatureOptions options) {
  options.resolution.max_pixels = std::exchange(options.max_pixels_to_double, 0);
  return options;
}

void RequireValidPixels(const MappingFrame& frame) {
  if (frame.image.empty() || (frame.image.type() != CV_8UC1 && frame.image.type() != CV_8UC3))
    throw std::invalid_argument("a frame must be an 8-bit grey or BGR image");
  if (!frame.mask.empty() &&
      (frame.mask.type() != CV_8UC1 || frame.mask.size() != frame.image.size()))
    throw std::invalid_argument("a mask must be an 8-bit grey image of its frame's size");
}

}  // namespace

void FrameCheck::Admit(const MappingFrame& frame) {
  RequireValidPixels(frame);
  if (!std::isfinite(frame.time) || frame.time <= time_)
    throw std::invalid_argument("each frame's time must be finite and later than the last");
  if (!allow_other_sizes_ && !size_.empty() && frame.image.size() != size_)
    throw std::invalid_argument("every frame must have the size of the first");
  for (const MappingFrame& other : frame.others) {
    RequireValidPixels(other);
    if (other.camera < 1 || other.camera > std::ssize(other_sizes_))
      throw std::invalid_argument("the rig has no camera " + std::to_string(other.camera));
    if (!std::isfinite(other.time)) throw std::invalid_argument("each frame's time must be finite");
    if (const cv::Size& size = other_sizes_[other.camera - 1];
        !size.empty() && size != other.image.size())
      throw std::invalid_argument("each of a rig's further cameras must keep its size");
  }
  for (const MappingFrame& other : frame.others)
    other_sizes_[other.camera - 1] = other.image.size();
  size_ = frame.image.size();
  time_ = frame.time;
}

FrameIntake::FrameIntake(Map& map, const FeatureOptions& options,
                         const CalibrationOptions& calibration, MappingStatistics& statistics)
    : map_(map),
      check_(calibration),
      extractors_(options),
      coarse_extractors_(Coarser(options)),
      resolution_(options.resolution),
      calibration_(calibration),
      statistics_(statistics),
      first_view_(map.ViewCount()) {
  for (const Frame& frame : map_.Frames())
    next_position_ = std::max(next_position_, frame.order.position + kPositionsBetweenCaptures);
}

ViewId FrameIntake::Admit(const MappingFrame& frame) {
  check_.Admit(frame);
  const auto id = map_.ViewCount();
  if (id == first_view_ && id > 0) {
    const double shift = frame.time - kPauseBetweenCaptures - map_.TimeOf(id - 1);
    // A clock in nanoseconds would round a slower one's steps away.
    double next = frame.time;
    for (ViewId earlier = map_.NewestLead(); earlier != kNone; earlier = map_.Before(earlier)) {
      next = std::min(map_.TimeOf(earlier) + shift, std::nextafter(next, -HUGE_VAL));
      map_.SetTime(earlier, next);
    }
  }
  const ViewId before = id == first_view_ ? kNone : map_.NewestLead();
  const Eigen::Vector2i size(frame.image.cols, frame.image.rows);
  if (const CameraGroup& usual = map_.Cameras()[0]; usual.size.isZero()) {
    calibration_.size = size;
    map_.SetCamera(0, UsualGroup(usual.camera, usual.free.any(), calibration_));
  }
  Framing framing{GroupFor(size, frame.tag, calibration_, map_), size};
  // A zoom is most likely where the last keyframe had it.
  for (ViewId last = id - 1; map_.Cameras()[framing.group].zooms && last >= 0; --last) {
    if (!map_.IsKeyframe(last) || map_.GroupOf(last) != framing.group) continue;
    framing.zoom = map_.ImageOf(last).framing.zoom;
    break;
  }
  // The filter predicts the picture's motion from the last frames', which have this in them.
  if (before != kNone && map_.GroupOf(before) == framing.group)
    framing.shift = map_.ImageOf(before).framing.shift;
  const FrameOrder in_turn{before, next_position_++};
  map_.SetFix(map_.AddView(frame.time, framing, in_turn), frame.fix);
  // No true pose but the first pair's ever reaches the estimate.
  const bool is_of_first_pair = id == 0 || (id == 1 && map_.FrameOf(0).known);
  if (frame.known_cam_from_world && is_of_first_pair)
    map_.SetKnownPose(id, *frame.known_cam_from_world);
  for (const MappingFrame& other : frame.others) AdmitCompanion(other, other.time - frame.time);
  return id;
}

void FrameIntake::AdmitCompanion(const MappingFrame& frame, double lag) {
  const Eigen::Vector2i size(frame.image.cols, frame.image.rows);
  const auto [group, is_new] =
      group_of_camera_.try_emplace(frame.camera, static_cast<int>(map_.Cameras().size()));
  if (is_new) {
    const auto& [own, is_guess] = calibration_.rig[frame.camera - 1];
    CalibrationOptions options = calibration_;
    options.size = size;
    options.tag = frame.tag;
    CameraGroup mounted = UsualGroup(own.camera, is_guess, options);
    mounted.mount = {frame.camera, own.cam_from_first, own.cam_from_first.value_or(Rigid3{})};
    map_.SetCamera(group->second, mounted);
  }
  map_.AddCompanion(lag, {group->second, size});
}

void FrameIntake::Describe(ViewId view, MappingFrame& frame) {
  for (const ViewId one : map_.InstantOf(view))
    map_.SetFeatures(one, Extract(frame.OfView(one - view), Extractors(map_.RigCameraOf(one))));
}

ExtractorPool<FeatureExtractor>& FrameIntake::Extractors(int camera) {
  constexpr double kSameViewDeg = 10;
  const std::optional<Rigid3> mount =
      camera == 0 ? std::nullopt : calibration_.rig[camera - 1].first.cam_from_first;
  const Eigen::Vector3d ahead = Eigen::Vector3d::UnitZ();
  return mount && AngleBetween(mount->rotation * ahead, ahead) < Radians(kSameViewDeg)
             ? coarse_extractors_
             : extractors_;
}

void FrameIntake::KeepPixels(ViewId view, const MappingFrame& frame) {
  constexpr size_t kMaxBytes = size_t{256} << 20;
  const TimeInto timer(statistics_.seconds.features);
  auto pixels = std::make_shared<ReducedImage>(ToGrey(frame.image), resolution_);
  if (pixels->grey.data == frame.image.data) pixels->grey = pixels->grey.clone();
  pixel_bytes_ += with_pixels_.emplace_back(view, pixels->grey.total()).second;
  map_.SetPixels(view, std::move(pixels));
  for (; pixel_bytes_ > kMaxBytes; with_pixels_.pop_front()) {
    const auto [oldest, bytes] = with_pixels_.front();
    map_.SetPixels(oldest, nullptr);
    pixel_bytes_ -= bytes;
  }
}

Features FrameIntake::Extract(MappingFrame& frame, ExtractorPool<FeatureExtractor>& extractors) {
  const TimeInto timer(statistics_.seconds.features);
  if (frame.features) return std::move(*frame.features);
  return extractors.Extract(frame.image, frame.mask, AvailableThreads(), frame.chroma);
}

}  // namespace ekfsfm

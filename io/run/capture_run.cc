#include "io/run/capture_run.h"

#include "io/base/result_layout.h"
#include "io/evaluation/association.h"
#include "io/evaluation/pose_errors.h"
#include "io/images/jpeg_file.h"
#include "io/report/thumbnails.h"
#include "io/run/heap.h"
#include "io/run/pinhole_files.h"
#include "io/run/settings.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

namespace {

SurveyInput SurveyInputFor(const OpenCapture& capture, const WorldOptions& options) {
  const std::optional<GpsInput>& gps = capture.sensors->gps;
  SurveyInput input(options,
                    gps ? std::optional(Georeference{gps->Origin(), gps->Datum()}) : std::nullopt);
  const SourceDescription& frames = capture.frames->Description();
  if (frames.is_stream && options.marker_size > 0)
    throw FileError(capture.input,
                    "markers need a second reading, which a stream does not allow; use "
                    "--save-frames, and then 'align'");
  // The names of a stream's frames, and of a rig's further cameras, come only with them.
  if (!frames.is_stream && frames.others.empty() &&
      !(options.control.empty() && options.check.empty()))
    input.RequireMarksIn(capture.frames->Names(), frames.size, gps.has_value());
  return input;
}

}  // namespace

CaptureRun::CaptureRun(std::string command, OpenCapture& capture, const ReconstructOptions& options)
    : Run(std::move(command), options, capture.sources),
      capture_(capture),
      survey_(SurveyInputFor(capture, options.world)) {
  if (options.order == Order::kAny &&
      (capture.frames->Description().is_video || options.preset != Preset::kDefault ||
       options.start_from_truth))
    throw FileError(capture.input,
                    "only an image folder can be taken in any order, and not with the paper's "
                    "preset or a start from the truth");
  const bool takes_rig = options.preset == Preset::kDefault && options.registration == "ekfpnp" &&
                         !options.start_from_truth && options.order != Order::kAny;
  if (!takes_rig && !capture.camera.rig.empty()) capture.UseFirstCameraAlone();
  const bool is_stream = capture.frames->Description().is_stream;
  state_.options.live = options.live.value_or(is_stream);
  if (is_stream && options.save_pinhole_views)
    throw FileError(capture.input,
                    "pinhole views need a second reading, which a stream does not allow; use "
                    "--save-frames, and reconstruct those");
  if (is_stream && options.dense.IsWanted())
    throw FileError(capture.input,
                    "a dense cloud needs a second reading, which a stream does not allow; use "
                    "--save-frames, and then 'densify'");
  RequireSensorsFit(*capture.sensors, options);
  seconds_before_ = capture.seconds_to_open;
  state_.sensors = capture.sensors;
  outcome_->input = capture.input;
  outcome_->stride = capture.selection.stride;
  if (!capture.masks.empty()) outcome_->masks = std::filesystem::absolute(capture.masks);
  state_.source = capture.frames->Description();
  outcome_->image_folder = std::filesystem::absolute(state_.source.folder);
  state_.camera = capture.camera;
  mapping_ = ToMappingOptions(state_.options, capture.camera, state_.source);
  if (const auto& inertial = capture.sensors->inertial) mapping_.imu = inertial->imu;
  outcome_->camera_estimated = mapping_.refinement.estimate_camera;
  outcome_->source = NotesOfSource();
  Prepare(capture.sensors->gps || survey_.HasControl());
  if (options.start_from_truth && !HasOrientations(truth_.poses))
    throw FileError(options.ground_truth,
                    "it has no orientations, which --init ground-truth needs");
  // The new outputs name the frames that were saved before, which may be another video's.
  saves_frames_ =
      options.save_frames || (out_ && state_.source.is_video && out_->HoldsFilesIn(kFramesFolder));
  if (!is_stream || !out_) return;
  recording_.emplace(out_->Folder());
  out_->WriteWhateverFits();
}

Result CaptureRun::Perform(const std::function<void()>& work) {
  constexpr const char* kWhere = "; what could be kept of the stream is in ";
  try {
    WithThreads(options_.threads, work);
  } catch (const NoModelError& error) {
    if (!recording_ || recording_->IsEmpty()) throw;
    throw NoModelError(outcome_->input, error.Cause() + kWhere + recording_->Folder().string(),
                       error.Warnings());
  } catch (const FileError& error) {
    if (!recording_ || !out_) throw;
    const Path& kept = out_->IsCommitted() ? options_.out : recording_->Folder();
    out_->Rescue(kept);
    throw FileError(error.File(), error.Cause() + kWhere + kept.string());
  }
  if (recording_) recording_->Discard();
  return ToResult();
}

void CaptureRun::Feed(
    const std::function<std::vector<FrameRecord>(FrameSource&, const FrameHooks&)>& feed) {
  if (!MayGoOn()) return;
  const auto before = [&](const SourceFrame& frame, MappingFrame& input) {
    if (std::ssize(outcome_->names) < GivenPoses()) input.known_cam_from_world = TruePoseOf(frame);
    input.fix = capture_.sensors->FixOf(frame);
    NoteImage(frame);
    for (const SourceFrame& other : frame.others) {
      if (!other.image.empty()) NoteImage(other);
    }
  };
  const auto after = [&](FrameRecord& record, const PoseEstimate& pose) {
    const SourceFrame& frame = record.source;
    constexpr int kFramesBetweenReturns = 250;
    if (++frames_done_ % kFramesBetweenReturns == 0 && IsLong(frames_done_)) ReturnFreeMemory();
    if (recording_) recording_->AddPose(pose);
    Report({.stage = Progress::Stage::kMapping, .name = frame.name, .pose = pose});
    // Only now, so that a live pose does not wait for it.
    if (!frame.image.empty() && GetsThumbnail(frames_done_ - 1, state_.source.frames))
      record.thumbnail = MakeThumbnail(frame.image, frame.chroma);
    return MayGoOn();
  };
  FrameSource& frames = *capture_.frames;
  frames.EndWhen([this] { return !MayGoOn(); });
  state_.frames = feed(frames, {before, after});
  state_.source = frames.Description();
}

bool CaptureRun::MayGoOn() {
  const std::scoped_lock lock(callbacks_);
  const bool is_cancelled = options_.cancelled && options_.cancelled();
  outcome_->partial = is_cancelled && !state_.source.is_stream;
  return !is_cancelled;
}

void CaptureRun::WriteImages(OutputFolder& out) {
  if (const auto unsaved = recording_ ? recording_->HandFramesTo(out) : std::nullopt)
    outcome_->warnings.push_back(*unsaved);
  if (options_.save_pinhole_views)
    WritePinholeViews(state_, *outcome_, *capture_.OpenSource(), options_.write.model_format, out);
}

void CaptureRun::Report(Progress progress) {
  const std::scoped_lock lock(callbacks_);
  progress.done = frames_done_;
  progress.total = state_.source.frames;
  if (options_.on_progress) options_.on_progress(progress);
}

Rigid3 CaptureRun::TruePoseOf(const SourceFrame& frame) const {
  const Association association =
      Associate({NotesOfSource().Stamp(frame.name, frame.index, frame.time)}, truth_.poses);
  if (association.partners.empty())
    throw FileError(options_.ground_truth,
                    "it has no pose for " + frame.name +
                        ", which --init ground-truth needs: " + association.advice);
  return association.partners[0].true_cam_from_world;
}

void CaptureRun::NoteImage(const SourceFrame& frame) {
  outcome_->names.push_back(frame.name);
  if (!state_.source.others.empty())
    outcome_->maps.images.push_back(std::filesystem::absolute(frame.file));
  if (saves_frames_) SaveFrame(frame);
}

void CaptureRun::SaveFrame(const SourceFrame& frame) {
  const std::string bytes =
      frame.file.empty() ? EncodeJpeg(WithColour(frame.image, frame.chroma)) : ReadFile(frame.file);
  if (recording_) return recording_->AddFrame(frame, bytes);
  out_->Write(Path(kFramesFolder) / frame.name, bytes);
}

}  // namespace ekfsfm

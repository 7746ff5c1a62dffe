#include "ekfsfm/io/capture.h"

#include "io/run/open_capture.h"
#include "pose/camera_check.h"
#include "sfm/pipelines/pipeline.h"
#include "sfm/util/stopwatch.h"

namespace ekfsfm {

Capture::Capture(const Path& input) : Capture(input, Options{}) {}

Capture::Capture(const Path& input, const Options& options)
    : open_(std::make_unique<OpenCapture>()) {
  if (options.stride < 1 || options.stride > kMaxFrames)
    throw std::invalid_argument("the stride is from 1 to a million");
  if (options.camera && !options.calibration.empty())
    throw std::invalid_argument("give either a camera or a calibration file, not both");
  if (options.camera) RequireValid(*options.camera);
  if (options.camera && options.lens && options.lens != options.camera->lens)
    throw std::invalid_argument("the camera has another lens than the one given");

  const TimeInto timer(open_->seconds_to_open);
  open_->input = input;
  open_->selection = {options.first, options.last, options.stride, options.rig.has_value()};
  open_->masks = options.masks;
  open_->frames = open_->OpenSource();
  open_->sources = open_->frames->Description().files;
  for (const SourceDescription& other : open_->frames->Description().others)
    open_->sources.insert(open_->sources.end(), other.files.begin(), other.files.end());
  open_->camera = ChooseRig(open_->frames->Description(), options);
  open_->sources.insert(open_->sources.end(), open_->camera.rig_files.begin(),
                        open_->camera.rig_files.end());
  open_->ApplyCameras(*open_->frames);
  open_->sources.insert(open_->sources.end(), {options.masks, open_->camera.file});
  open_->sensors = std::make_shared<SensorInput>(
      OpenSensors(open_->frames->Description(), options, open_->camera.file));
  open_->sources.insert(open_->sources.end(), open_->sensors->files.begin(),
                        open_->sensors->files.end());
}

Capture::Capture(Capture&& other) noexcept = default;
Capture& Capture::operator=(Capture&& other) noexcept = default;
Capture::~Capture() = default;

bool Capture::IsStream() const { return OpenCapture::Of(*this).frames->Description().is_stream; }

int Capture::FrameCount() const { return OpenCapture::Of(*this).frames->Description().frames; }

std::vector<std::string> Capture::FrameNames() const {
  return OpenCapture::Of(*this).frames->Names();
}

std::vector<Path> Capture::Sources() const {
  std::vector<Path> sources = OpenCapture::Of(*this).sources;
  std::erase(sources, Path());
  return sources;
}

OpenCapture& OpenCapture::Of(const Capture& capture) {
  if (!capture.open_) throw std::invalid_argument("the capture has been used up; open it again");
  return *capture.open_;
}

std::unique_ptr<FrameSource> OpenCapture::OpenSource() const {
  if (frames && frames->Description().is_stream)
    throw FileError(input, "a stream cannot be read twice");
  std::unique_ptr<FrameSource> source = OpenFrames(input, selection);
  if (!masks.empty()) source->UseMasks(masks);
  ApplyCameras(*source);
  return source;
}

void OpenCapture::UseFirstCameraAlone() {
  selection.as_rig = false;

  camera.rig.clear();
  camera.warnings.emplace_back(
      "only the rig's first camera was used, since these settings take no rig");
  frames = OpenSource();
}

void OpenCapture::ApplyCameras(FrameSource& source) const {
  if (!camera.of_frames.empty())
    source.UseCameras([this](SourceFrame& frame) { GiveOwnCamera(camera, frame); });
}

void OpenCapture::FeedImuTo(Pipeline& pipeline) const {
  if (const std::optional<SensorInput::Inertial>& inertial = sensors->inertial) {
    for (const ImuSample& sample : inertial->log.Samples()) pipeline.AddImu(sample);
  }
}

}  // namespace ekfsfm

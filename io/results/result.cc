#include "ekfsfm/io/result.h"

#include "io/results/outcome.h"
#include "io/results/result_files.h"

namespace ekfsfm {
namespace {

void RequireBelow(size_t index, size_t count, const std::string& kind) {
  if (index >= count)
    throw std::out_of_range("the result has no " + kind + ' ' + std::to_string(index));
}

}  // namespace

const Reconstruction& Result::Scene() const { return outcome_->reconstruction; }

const std::string& Result::NameOf(size_t frame) const {
  RequireBelow(frame, Scene().frames.size(), "frame");
  return outcome_->names[frame];
}

const Camera& Result::CameraOf(size_t frame) const {
  RequireBelow(frame, Scene().frames.size(), "frame");
  return Scene().cameras[Scene().frames[frame].camera].camera;
}

Trajectory Result::Poses(size_t model) const {
  RequireBelow(model, Scene().models.size(), "model");
  return outcome_->PosesOf(static_cast<int>(model));
}

size_t Result::SkippedFrames() const {
  return std::ranges::count_if(outcome_->frames, [](const FrameNotes& frame) {
    return frame.mapped < 0 && frame.rig_camera == 0;
  });
}
const std::vector<std::string>& Result::Warnings() const { return outcome_->warnings; }
const std::vector<std::string>& Result::Hints() const { return outcome_->sensor_notes.hints; }
std::optional<GeoPoint> Result::Origin() const { return outcome_->Origin(); }
bool Result::IsPartial() const { return outcome_->partial; }
const std::optional<Evaluation>& Result::Errors() const { return outcome_->evaluation; }
const std::optional<SavedMap>& Result::Map() const { return outcome_->map; }
const std::optional<DenseSummary>& Result::Dense() const { return outcome_->dense; }
const Path& Result::Folder() const { return outcome_->folder; }
double Result::Seconds() const { return outcome_->seconds; }

std::string Result::ToBytes() const { return PackOutcome(*outcome_); }

Result Result::FromBytes(std::string_view bytes) {
  return Result(std::make_shared<const Outcome>(UnpackOutcome(bytes)));
}

void Result::Write(const Path& folder, const WriteOptions& options) const {
  const std::optional<DenseSummary>& dense = Dense();
  OutputFolder out(folder, options.overwrite,
                   ResultFileNames({Errors().has_value(), Origin().has_value(), Map().has_value(),
                                    dense.has_value(), dense && dense->triangles > 0}),
                   outcome_->sources);
  RequireNoOverrides(folder);
  if (IsPartial()) out.YieldToWholeResult();
  WriteResultFiles(*outcome_, options.model_format, false, out);
}

}  // namespace ekfsfm

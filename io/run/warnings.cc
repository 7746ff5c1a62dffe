#include "io/run/warnings.h"

#include <fmt/format.h>

#include <map>
#include <utility>

#include "io/calibration/camera_text.h"
#include "sfm/pipelines/result/focal_check.h"
#include "sfm/pipelines/result/messages.h"

namespace ekfsfm {
namespace {

std::optional<std::string> UncalibratedWarning(const RunState& run, const Outcome& outcome) {
  const Camera& camera = outcome.reconstruction.camera;
  if (run.camera.is_calibrated) return std::nullopt;
  if (!outcome.camera_estimated) {
    return fmt::format(
        "the focal length of {:.0f} px comes from {} and is not refined; give --camera", camera.fx,
        run.camera.source);
  }
  if (outcome.reconstruction.models.empty()) return std::nullopt;
  if (camera.lens == Lens::kEquirectangular)
    return "no calibration was given, and the frames turned out to show 360 degrees";
  return fmt::format(
      "no calibration was given, so the intrinsics were estimated, starting from {}: {}",
      run.camera.source, DescribeEstimate(outcome.reconstruction.cameras[0]));
}

// With too little overlap to tell the lens by, a sphere is taken for a pinhole.
std::optional<std::string> SphereWarning(const RunState& run, const Outcome& outcome) {
  const cv::Size size = run.source.size;
  if (run.camera.is_calibrated || run.camera.is_lens_given || size.width != 2 * size.height ||
      outcome.reconstruction.camera.lens == Lens::kEquirectangular)
    return std::nullopt;
  return "the frames are twice as wide as high; if they show 360 degrees, give --lens "
         "equirectangular";
}

std::optional<std::string> ReadoutWarning(const RunState& run, const Outcome& outcome) {
  const std::vector<ReconstructedFrame>& frames = outcome.reconstruction.frames;
  if (!run.options.readout || frames.size() < 2) return std::nullopt;
  const double interval =
      (frames.back().time - frames[0].time) /
      static_cast<double>(std::max<std::ptrdiff_t>(
          1, std::ranges::count(frames, 0, &ReconstructedFrame::rig_camera) - 1));
  if (std::abs(*run.options.readout) <= interval) return std::nullopt;
  return fmt::format(
      "check the readout time: {:g} is longer than the {:.3g} from one frame to the next, in {}",
      *run.options.readout, interval, run.source.has_times ? "seconds" : "frames");
}

// For each group of cameras that zooms or shifts, and for the frames that are not of the usual one.
std::vector<std::string> OtherCameraWarnings(const RunState& run, const Outcome& outcome) {
  const Reconstruction& result = outcome.reconstruction;
  std::map<int, std::pair<double, double>> focal_ranges;
  // By group and size.
  std::map<std::array<int, 3>, Eigen::AlignedBox2d> centres;
  std::vector<std::string> others;
  std::vector<bool> is_calibrated;
  for (const FrameRecord& record : run.frames) {
    if (record.mapped >= 0) is_calibrated.push_back(record.source.tag.camera.has_value());
  }
  for (size_t i = 0; i < result.frames.size(); ++i) {
    const SceneCamera& own = result.cameras[result.frames[i].camera];
    if (own.group != 0 && !is_calibrated[i] && result.frames[i].rig_camera == 0)
      others.push_back(outcome.names[i]);
    if (result.frames[i].model < 0) continue;
    centres[{own.group, own.width, own.height}].extend(
        Eigen::Vector2d(own.camera.cx, own.camera.cy));
    auto& [low, high] =
        focal_ranges.try_emplace(own.group, own.camera.fx, own.camera.fx).first->second;
    low = std::min(low, own.camera.fx);
    high = std::max(high, own.camera.fx);
  }
  std::vector<std::string> warnings;
  for (const auto& [group, range] : focal_ranges) {
    if (range.first == range.second) continue;
    warnings.push_back(fmt::format(
        "the camera zooms, from {:.0f} to {:.0f} px, so frames have focal lengths of their own",
        range.first, range.second));
  }
  double shift = 0;
  for (const auto& [kind, box] : centres) shift = std::max(shift, box.sizes().maxCoeff() / 2);
  if (shift > 0) {
    warnings.push_back(fmt::format(
        "the picture is stabilised or cropped, and shifts by up to {:.0f} px either way, so frames "
        "have principal points of their own",
        std::ceil(shift)));
  }
  // Each capture of a merge has cameras of its own.
  if (!others.empty() && outcome.maps.captures.size() < 2) {
    warnings.push_back(
        fmt::format("{}: {}, so with other intrinsics, which are {}", ListSome(others),
                    run.camera.of_frames.empty() ? "of another size or camera than the usual frames"
                                                 : "not in the calibration",
                    run.options.refine == true ? "estimated" : "guessed and not refined"));
  }
  return warnings;
}

std::optional<std::string> FocalLengthWarning(const RunState& run, const Outcome& outcome) {
  const Reconstruction& result = outcome.reconstruction;
  // It adjusts the points, which a localised result has too few views of.
  if (!run.camera.is_calibrated || result.models.empty() || outcome.command == "localize")
    return std::nullopt;
  const std::optional<double> better = FindBetterFocalLength(result, {});
  if (!better) return std::nullopt;
  return fmt::format(
      "check the intrinsics: the images fit a focal length of about {:.0f} px much better than the "
      "{:.0f} px from {}",
      *better, result.camera.MeanFocalLength(), run.camera.source);
}

// Names the frames that something is true of, if there are any.
template <typename Test>
std::optional<std::string> WarningAbout(const std::vector<FrameRecord>& frames, const Test& holds,
                                        std::string_view what) {
  std::vector<std::string> names;
  for (const FrameRecord& record : frames) {
    if (holds(record)) names.push_back(record.source.name);
  }
  if (names.empty()) return std::nullopt;
  return fmt::format("{}: {}", ListSome(names), what);
}

}  // namespace

std::vector<std::string> CollectWarnings(const RunState& run, const Outcome& outcome) {
  std::vector<std::string> warnings = run.camera.warnings;
  const auto add = [&](const std::optional<std::string>& warning) {
    if (warning) warnings.push_back(*warning);
  };
  if (outcome.partial)
    add(fmt::format("interrupted after {} frames, so the result is partial", run.frames.size()));
  add(UncalibratedWarning(run, outcome));
  add(SphereWarning(run, outcome));
  add(ReadoutWarning(run, outcome));
  add(FocalLengthWarning(run, outcome));
  for (const std::string& warning : OtherCameraWarnings(run, outcome)) add(warning);
  for (const std::string& warning : SensorWarnings(run, outcome)) add(warning);
  for (const std::string& warning : outcome.reconstruction.warnings) add(warning);
  if (outcome.order_was_found && run.options.order == Order::kAuto)
    add("the images are in no useful order, so one was found; the results keep the given one");
  constexpr size_t kMaxTies = 10;
  const std::vector<WeakTie>& ties = outcome.reconstruction.weak_ties;
  for (size_t i = 0; i < std::min(ties.size(), kMaxTies); ++i)
    add(Describe(ties[i], outcome.names));
  if (ties.size() > kMaxTies)
    add(fmt::format("and {} more weak ties, which summary.json lists", ties.size() - kMaxTies));
  for (const std::string& warning : run.source.warnings) add(warning);
  std::vector<std::string> skipped;
  for (size_t i = 0; i < run.frames.size(); ++i) {
    const SourceFrame& frame = run.frames[i].source;
    if (run.frames[i].mapped >= 0) continue;
    skipped.push_back(frame.name);
    // A stretch with one cause gets one warning.
    if (i + 1 == run.frames.size() || run.frames[i + 1].source.problem != frame.problem)
      add(fmt::format("{}: skipped: {}", ListSome(std::exchange(skipped, {})), frame.problem));
  }
  add(WarningAbout(
      run.frames, [](const FrameRecord& record) { return record.is_duplicate; },
      "a duplicate of the frame before"));
  add(WarningAbout(
      run.frames, [](const FrameRecord& record) { return record.source.lacks_mask; },
      "no mask, so the whole frame was used; the one for NAME is NAME.png"));
  return warnings;
}

}  // namespace ekfsfm

#include "io/sensors/gps_input.h"

#include <fmt/format.h>

#include "io/images/exif.h"
#include "io/sensors/clock_search.h"
#include "io/sensors/path_fit.h"
#include "pose/align_points.h"

namespace ekfsfm {
namespace {

// In the model: the mean of the images' tops and of the cameras' backs, since a camera looks ahead
// or down.
Eigen::Vector3d UpAsHeld(std::span<const PlacedFrame> path, const SourceDescription& frames) {
  constexpr size_t kMaxImages = 30;
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  double count = 0;
  for (size_t i = 0; i < path.size(); i += path.size() / kMaxImages + 1, ++count) {
    const Eigen::Vector2d top =
        frames.is_video ? ShotTag{}.top : ReadShotTag(frames.files[path[i].moment.index]).top;
    sum += path[i].cam_from_world.rotation.conjugate() * Eigen::Vector3d(top.x(), top.y(), -1);
  }
  return sum / count;
}

struct PathVerdict {
  PathFit fit = {};
  bool is_mirrored = false;
};

// A level path fits its mirror image just as well, but upside down.
PathVerdict JudgeFixes(const FrameFixes& of_frames, std::span<const PlacedFrame> path,
                       const std::optional<Eigen::Vector3d>& up) {
  // Then the roll about the path is known to a fifth of a radian.
  constexpr double kMinWidthInErrors = 5;
  std::vector<Eigen::Vector3d> centres;
  std::vector<Fix> fixes;
  for (const PlacedFrame& frame : path) {
    const std::optional<Fix> fix =
        of_frames.Of({.name = "", .index = frame.moment.index, .time = frame.moment.time});
    if (!fix || fix->is_stray) continue;
    centres.push_back(frame.cam_from_world.Centre());
    fixes.push_back(*fix);
  }
  if (fixes.size() < 3) return {};
  const PathFit fit = PathFit::Of(centres, fixes);
  for (Fix& fix : fixes) fix.position.x() = -fix.position.x();
  const PathFit mirrored = PathFit::Of(centres, fixes);
  if (mirrored.whole_residual > 2 * std::max(fit.whole_residual, fit.tolerance))
    return {fit, false};
  if (fit.whole_residual > 2 * std::max(mirrored.whole_residual, fit.tolerance)) return {fit, true};
  const bool shows_roll = fit.earth_from_model.scale * Spread(centres).sizes.head<2>().norm() *
                              std::sqrt(fit.independent_fixes) >
                          kMinWidthInErrors * std::max(fit.residual, fit.tolerance / 2);
  return {fit, shows_roll && up && (fit.earth_from_model.rotation * *up).z() < -0.5};
}

}  // namespace

GpsInput::GpsInput(Path source, GpsLog log, const SourceDescription& frames)
    : source_(std::move(source)),
      log_(std::move(log)),
      fixes_(log_, frames, source_),
      is_in_use_(!fixes_.Clock()) {
  if (std::ranges::none_of(log_.readings,
                           [](const GpsReading& reading) { return reading.height.has_value(); }))
    log_.datum = HeightDatum::kNoHeights;
}

std::optional<Fix> GpsInput::FixOf(const SourceFrame& frame) const {
  return is_in_use_ ? fixes_.Of(frame) : std::nullopt;
}

void GpsInput::SettleClock(std::span<const PlacedFrame> path, const SourceDescription& frames) {
  const std::optional<CameraClock> clock = fixes_.Clock();
  if (!clock) return;
  std::vector<DatedCentre> dated;
  for (const PlacedFrame& frame : path) {
    if (const std::optional<double> date = clock->DateOf(frame.moment))
      dated.push_back({*date, frame.cam_from_world.Centre()});
  }
  const ClockOffset offset =
      SearchClockOffset(dated, GpsTrack::Of(InTimeOrder(log_.readings)), *clock);
  fixes_ = FrameFixes(log_, frames, source_, offset.ahead);
  of_clock_.clear();
  if (const std::optional<CameraClock::Meaning>& assumed = offset.assumed)
    of_clock_ = fmt::format(
        "the path's shape does not settle the camera's clock, which was taken to be {}{}; if it is "
        "not, the model lies at another place on this track",
        assumed->zone == 0 ? "right" : fmt::format("at UTC{:+g}", assumed->zone),
        assumed->dates_the_end ? ", and to date the video's end" : "");
}

void GpsInput::Settle(std::span<const PlacedFrame> path, const SourceDescription& frames,
                      bool may_be_inverted) {
  is_in_use_ = true;
  SettleClock(path, frames);
  if (log_.axes == GpsLog::Axes::kCertain) return;
  const auto up = may_be_inverted ? std::nullopt : std::optional(UpAsHeld(path, frames));
  PathVerdict as_read = JudgeFixes(fixes_, path, up);
  std::optional<GpsLog> swapped = WithAxesSwapped(log_);
  if (swapped && (as_read.is_mirrored || as_read.fit.residual > as_read.fit.tolerance)) {
    GpsInput other(source_, std::move(*swapped), frames);
    other.SettleClock(path, frames);
    // Degrees of longitude are shorter, so a swap also stretches a path, and a lost sign does not.
    const PathVerdict verdict = JudgeFixes(other.fixes_, path, up);
    const double limit = as_read.is_mirrored
                             ? std::max(as_read.fit.residual, verdict.fit.tolerance)
                             : std::min(as_read.fit.residual / 2, verdict.fit.tolerance);
    const bool is_swapped = !verdict.is_mirrored && verdict.fit.residual < limit;
    if (is_swapped && log_.axes == GpsLog::Axes::kAssumed) {
      *this = std::move(other);
      is_in_use_ = true;
      of_axes_ =
          "as they stand its fixes are a mirror image of the path, so its latitudes and "
          "longitudes were taken to be swapped; check the model's place";
      return;
    }
    as_read.is_mirrored |= is_swapped;
  }
  if (!as_read.is_mirrored) return;
  is_in_use_ = false;
  of_axes_ =
      "GPS was not used, since its fixes are a mirror image of the path, or put the camera "
      "upside down; check that the latitude and longitude are not swapped, and have their signs";
}

std::vector<std::string> GpsInput::Warnings() const {
  std::vector<std::string> warnings = {of_axes_};
  if (is_in_use_) warnings.push_back(of_clock_);
  if (is_in_use_ && log_.datum == HeightDatum::kNoHeights)
    warnings.emplace_back("its fixes have no heights, so the path was taken to be level");
  std::erase(warnings, "");
  for (std::string& warning : warnings) warning.insert(0, source_.string() + ": ");
  return warnings;
}

}  // namespace ekfsfm

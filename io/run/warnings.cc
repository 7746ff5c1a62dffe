#include "io/run/warnings.h"

#include <fmt/format.h>

namespace ekfsfm {
namespace {

std::optional<std::string> UncalibratedWarning(const Outcome& outcome) {
  const Camera& camera = outcome.reconstruction.camera;
  if (outcome.camera.is_calibrated) return std::nullopt;
  if (!outcome.camera_estimated) {
    return fmt::format(
        "the focal length of {:.0f} px comes from {} and is not refined; give --camera", camera.fx,
        outcome.camera.source);
  }
  if (outcome.reconstruction.models.empty()) return std::nullopt;
  return fmt::format(
      "no calibration was given, so the intrinsics were estimated, starting from {}: "
      "f = {:.1f} px, k1 = {:.3f}",
      outcome.camera.source, camera.fx, camera.k1);
}

std::optional<std::string> DuplicatesWarning(const std::vector<FrameRecord>& frames) {
  constexpr size_t kMaxNamed = 10;
  std::vector<std::string> names;
  for (const FrameRecord& record : frames) {
    if (record.is_duplicate) names.push_back(record.source.name);
  }
  if (names.empty()) return std::nullopt;
  const std::string more =
      names.size() > kMaxNamed ? fmt::format(" and {} more", names.size() - kMaxNamed) : "";
  names.resize(std::min(names.size(), kMaxNamed));
  return fmt::format("{}{}: a duplicate of the frame before", fmt::join(names, ", "), more);
}

}  // namespace

std::vector<std::string> CollectWarnings(const Outcome& outcome) {
  std::vector<std::string> warnings;
  const auto add = [&](const std::optional<std::string>& warning) {
    if (warning) warnings.push_back(*warning);
  };
  if (outcome.camera.doubt) add(outcome.camera.source + ": " + *outcome.camera.doubt);
  if (outcome.partial)
    add(fmt::format("interrupted after {} frames, so the result is partial",
                    outcome.frames.size()));
  add(UncalibratedWarning(outcome));
  for (const std::string& warning : outcome.reconstruction.warnings) add(warning);
  for (const std::string& warning : outcome.source.warnings) add(warning);
  for (const FrameRecord& record : outcome.frames) {
    if (record.mapped < 0)
      add(fmt::format("{}: skipped: {}", record.source.name, record.source.problem));
  }
  add(DuplicatesWarning(outcome.frames));
  return warnings;
}

}  // namespace ekfsfm

#pragma once

#include "sfm/backend/calibration/calibration_options.h"
#include "sfm/optim/map_bundle.h"
#include "sfm/optim/parameter_evidence.h"

namespace ekfsfm {

// Decides how much of a camera model the views support: which lens, which of its parameters, and
// whether it zooms and its shutter rolls. The bundle adjustments then estimate what this has freed.
class Calibrator {
 public:
  Calibrator(Map& map, const CalibrationOptions& options) : map_(map), options_(options) {}

  // Takes the one step to a richer model that the keyframes' points gain most by, of the shutter or
  // of these groups' cameras. False if none is worth it. `loss_scale` is in sigmas.
  bool Enrich(const MapBundle& keyframes, std::span<const int> groups, double loss_scale);

  // Whether the readout is for the views of this submap to tell.
  [[nodiscard]] bool EstimatesShutter(int submap) const;

 private:
  struct Enrichment;

  [[nodiscard]] Bundle WithAllFree(const MapBundle& keyframes, std::span<const int> groups) const;
  [[nodiscard]] std::vector<Enrichment> Candidates(std::span<const int> groups,
                                                   bool with_shutter) const;
  [[nodiscard]] bool IsFree(const SharedParameters::Parameter& parameter) const;
  // Whether the views clearly move a lens's new parameters, and tell more of them than was known.
  [[nodiscard]] bool IsDetermined(const Enrichment& step, const ParameterEvidence::Fit& fit,
                                  double gain, double variance) const;
  // Whether a zoom or a shutter stands clear of noise, and of all that a richer lens could explain.
  [[nodiscard]] bool IsReal(const Enrichment& step, const ParameterEvidence& evidence,
                            const ParameterEvidence::Choice& is_free,
                            const ParameterEvidence::Choice& is_added) const;
  [[nodiscard]] std::optional<Enrichment> BestOf(std::span<const Enrichment> candidates,
                                                 const Bundle& bundle,
                                                 const ParameterEvidence& evidence) const;
  // That includes a shutter which fewer views had shown as rolling.
  void NoteIfGlobal(const ParameterEvidence& evidence);
  // Between a pinhole and a fisheye, by adjusting the sample as each.
  bool TryOtherLens(const MapBundle& keyframes, int group, double loss_scale);

  Map& map_;
  CalibrationOptions options_;
};

}  // namespace ekfsfm

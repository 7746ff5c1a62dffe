#pragma once

#include "sfm/backend/calibration/enrichment.h"
#include "sfm/optim/parameter_evidence.h"

namespace ekfsfm {

// Decides how much of a camera model the views support: which lens, which of its parameters, and
// whether it zooms, its picture shifts and its shutter rolls. The bundle adjustments then estimate
// what this has freed.
//
// One rule judges them all. A step must gain more than its parameters' price, beside all that is
// simpler, and the views must tell those parameters better than their prior does.
class Calibrator {
 public:
  Calibrator(Map& map, const CalibrationOptions& options) : map_(map), options_(options) {}

  // Takes the one step to a richer model that is worth most, if any is. Only these groups' lenses
  // are unknown. `loss_scale` is in sigmas.
  bool Enrich(const MapBundle& keyframes, std::span<const int> groups, double loss_scale);

  // Whether the readout is for the views of this submap to tell.
  [[nodiscard]] bool EstimatesShutter(int submap) const;

  [[nodiscard]] bool IsVideoOfOneSensor(int submap) const;

 private:
  struct Trial;

  [[nodiscard]] std::vector<Enrichment> Candidates(const Bundle& bundle,
                                                   std::span<const int> groups, int submap) const;
  [[nodiscard]] bool IsFree(const SharedParameters::Parameter& parameter) const;
  [[nodiscard]] Trial TryLens(const Enrichment& step, const ParameterEvidence& evidence) const;
  [[nodiscard]] Trial TryShutter(const ParameterEvidence& evidence) const;
  // Of all these steps together, which give each view parameters of its own.
  [[nodiscard]] Trial TryForEachView(std::span<const Enrichment> steps, const MapBundle& keyframes,
                                     Bundle bundle, const BundleOptions& options,
                                     const ParameterEvidence& without) const;
  [[nodiscard]] std::optional<Enrichment> BestOf(std::span<const Enrichment> candidates,
                                                 const MapBundle& keyframes, const Bundle& bundle,
                                                 const BundleOptions& options,
                                                 const ParameterEvidence& evidence) const;
  // That includes a shutter which fewer views had shown as rolling.
  void NoteIfGlobal(const ParameterEvidence& evidence);
  // Between a pinhole and a fisheye, by adjusting the sample as each.
  bool TryOtherLens(const MapBundle& keyframes, int group, double loss_scale);

  Map& map_;
  CalibrationOptions options_;
};

}  // namespace ekfsfm

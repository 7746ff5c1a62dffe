#pragma once

#include <map>

#include "sfm/pipelines/mapping_options.h"

namespace ekfsfm {

// Decides what the camera of the localised views is, where it is not known. The map's points are
// held, so one view already says much.
class CameraFitter {
 public:
  CameraFitter(Map& map, const MappingOptions& options)
      : map_(map),
        options_(options.localisation.camera),
        calibration_(options.refinement.calibration),
        seed_(options.seed) {}

  // Whether a view's camera is unknown, and has yet to place a view.
  [[nodiscard]] bool IsOnlyAGuess(ViewId view) const;

  // For a view that has found no place: gives it the camera that its matches to one of these
  // keyframes ask for, and calls `place`. The camera stays only if that succeeds.
  bool TryOtherCamera(ViewId id, std::span<const ViewId> keyframes,
                      const std::function<bool()>& place);

  // For a view that SIFT has placed.
  void AfterView(ViewId view);

  // Fits the cameras once more, and the readout time of a video. `views` are those localised, with
  // their final poses. True if those should be fitted again.
  bool Settle(std::span<const ViewId> views);

  // Adds what the cameras' own errors bring to the views' covariances.
  void WidenCovariances(std::span<const ViewId> views);

 private:
  struct Sample {
    std::vector<ViewId> views;
    Bundle bundle;
  };

  [[nodiscard]] Sample SampleOf(std::span<const ViewId> views) const;
  // Its poses and framings.
  void Store(const Sample& sample);
  // One view of a group that zooms.
  void FitZoomed(ViewId view);
  // Gives the bundle's views focal lengths of their own, if that clearly lowers its `cost`.
  bool TryZoom(int group, double cost, Bundle& bundle) const;
  void TryShifts(int group);
  // Adjusts a bundle that has so many more parameters for each view than one of this cost.
  bool IsWorthItsPrice(Bundle& richer, int for_each_view, double cost) const;
  void Fit(int group);
  void FitShutter(std::span<const ViewId> views);

  Map& map_;
  LocalisationOptions::UnknownCamera options_;
  CalibrationOptions calibration_;
  std::uint32_t seed_;
  // By group: the views that SIFT has placed, and how many there were at the last fit.
  std::map<int, std::vector<ViewId>> placed_;
  std::map<int, size_t> fitted_at_;
};

}  // namespace ekfsfm

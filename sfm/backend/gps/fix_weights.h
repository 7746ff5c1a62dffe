#pragma once

#include "sfm/backend/gps/flights.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// How far a model's fixes are trusted, given how well they fit it.
class FixWeights {
 public:
  // Past so many sigmas, a fix is an outlier.
  static constexpr double kLossScale = 4;

  // For those of these views that have a fix.
  FixWeights(const Map& map, std::span<const ViewId> views);

  struct Entry {
    // An index into the views.
    int index = 0;
    Fix fix;
    // Of one measurement, since fixes that are close in time share their error.
    double share = 1;
  };
  [[nodiscard]] const std::vector<Entry>& Entries() const { return entries_; }

  // `errors` are those of the entries, in metres.
  void Learn(std::span<const Eigen::Vector3d> errors);
  // For errors that a bundle adjustment has shrunk, so it trusts no more than is stated. True if
  // that is much more than so far.
  bool Relearn(std::span<const Eigen::Vector3d> errors);
  // For views that control points have put where they are.
  void LearnShift(const Map& map, std::span<const ViewId> views);
  void Adopt(const FixWeights& other) {
    levels_ = other.levels_;
    flights_ = other.flights_;
  }
  [[nodiscard]] Eigen::Vector3d SigmasOf(const Fix& fix) const;
  // For a term in metres, of the camera's position less the fix.
  void Apply(const Entry& entry, Term& term) const;

  // Heights jump from one flight to the next, so each has an offset among a problem's unknowns.
  // A single flight has none.
  [[nodiscard]] const Flights& ByFlight() const { return flights_; }
  Flights& ByFlight() { return flights_; }

 private:
  std::vector<Entry> entries_;
  Flights flights_;
  // What multiplies the stated variances: the horizontal, and the vertical.
  Eigen::Vector2d levels_ = Eigen::Vector2d::Ones();
};

}  // namespace ekfsfm

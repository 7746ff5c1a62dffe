#pragma once

#include <map>
#include <optional>

#include "ekfsfm/pose/rigid.h"
#include "sfm/features/features.h"
#include "sfm/scene/ids.h"

namespace ekfsfm {

// What led to two views' being compared.
enum class PairSource { kOrder, kRetrieval, kGps, kLoop };

// The simplest geometry that explains nearly all of a pair's inliers.
enum class PairModel { kNone, kGeneral, kPlane, kRotation };

struct TwoViewGeometry {
  [[nodiscard]] bool IsVerified() const { return model != PairModel::kNone; }

  PairModel model = PairModel::kNone;
  int inliers = 0;
  // The baseline has unit length. Its direction means nothing under a rotation.
  Rigid3 second_from_first = {};
  // Of the translation, and then of a rotation vector applied on the left.
  Matrix6d covariance = Matrix6d::Zero();
  // Another pose that fits about as well, as there is for a plane or a narrow lens.
  std::optional<Rigid3> twin = {};
};

// Two views that have been compared. If verified, they are an edge of the view graph.
struct ViewPair {
  [[nodiscard]] std::span<const Match> Inliers() const {
    return std::span(matches).first(geometry.inliers);
  }

  // The first is the earlier.
  ViewId first = kNone;
  ViewId second = kNone;
  PairSource source = PairSource::kOrder;
  // So many of each view were matched, the strongest first.
  int features = 0;
  // No pose has guided them. The inliers come first.
  std::vector<Match> matches = {};
  TwoViewGeometry geometry = {};
};

// By the second view, and then the first.
using ViewPairs = std::map<std::pair<ViewId, ViewId>, ViewPair>;

}  // namespace ekfsfm

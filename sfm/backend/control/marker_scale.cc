#include "sfm/backend/control/marker_scale.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "pose/rotation.h"
#include "sfm/backend/control/marks.h"

namespace ekfsfm {
namespace {

// How far a detector may misplace a side, in pixels, and a printer, as a share.
constexpr double kEdgeBias = 0.2;
constexpr double kPrintSigma = 0.001;

struct PlacedMarker {
  int id = 0;
  std::array<Intersection, 4> corners = {};
  double mark_sigma = 1;
  // In the map's unit, and shares of that.
  double side = 0;
  double sigma = 0;
  double bias = 0;
};

// Between two corners of a square whose side is 1.
double CornerDistance(int one, int other) {
  return (one - other) % 2 == 0 ? std::numbers::sqrt2 : 1;
}

// Those that stood still, and are square.
std::vector<PlacedMarker> PlaceMarkers(const Map& map, int submap, const Survey& survey) {
  constexpr double kMaxDeformation = 0.05;
  std::vector<std::vector<Mark>> corners;
  for (const Marker& marker : survey.markers) {
    for (const std::vector<Mark>& marks : marker.corners)
      corners.push_back(MarksIn(map, submap, marks));
  }
  const MarkNoise noise = MarkNoise::Of(map, corners);
  const auto place = [&](size_t number) -> std::optional<PlacedMarker> {
    PlacedMarker marker{.id = survey.markers[number].id, .mark_sigma = noise.sigma};
    double variance = 0;
    for (int k = 0; k < 4; ++k) {
      const std::vector<Mark>& marks = corners[4 * number + k];
      std::optional<Intersection> found = Intersect(map, marks, noise.Tolerance());
      if (!found || 2 * found->marks.size() <= marks.size()) return std::nullopt;
      variance += Square(noise.sigma) * found->covariance.trace() / 4;
      marker.corners[k] = std::move(*found);
    }
    std::vector<double> sides;
    for (int k = 0; k < 4; ++k) {
      for (int j = 0; j < k; ++j)
        sides.push_back((marker.corners[k].position - marker.corners[j].position).norm() /
                        CornerDistance(k, j));
    }
    marker.side = std::accumulate(sides.begin(), sides.end(), 0.0) / 6;
    if (std::ranges::max(sides) - std::ranges::min(sides) > 2 * kMaxDeformation * marker.side)
      return std::nullopt;
    marker.sigma = std::sqrt(variance) / (2 * marker.side);
    marker.bias = std::hypot(
        kPrintSigma, kEdgeBias *
                         GroundPixel(map, marker.corners[0].marks, marker.corners[0].position) /
                         marker.side);
    return marker;
  };
  std::vector<PlacedMarker> placed;
  for (size_t number = 0; number < survey.markers.size(); ++number) {
    if (std::optional<PlacedMarker> marker = place(number)) placed.push_back(std::move(*marker));
  }
  return placed;
}

}  // namespace

MarkerScale MeasureMarkers(const Map& map, int submap, const Survey& survey, const World& known) {
  // What a model's scale may drift by from one marker to another.
  constexpr double kDrift = 0.015;
  const std::vector<PlacedMarker> markers = PlaceMarkers(map, submap, survey);
  const auto fits = [](const PlacedMarker& marker, double side, double sigma) {
    return std::abs(std::log(marker.side / side)) <
           3 * std::hypot(kDrift, sigma, std::hypot(marker.sigma, marker.bias));
  };
  const auto belongs = [&](const PlacedMarker& marker) {
    if (known.in_metres) return fits(marker, survey.marker_size, known.scale_sigma);
    return 2 * std::ranges::count_if(markers,
                                     [&](const PlacedMarker& other) {
                                       return fits(marker, other.side, other.sigma);
                                     }) >
           std::ssize(markers);
  };
  MarkerScale scale;
  double weights = 0;
  double sides = 0;
  for (const PlacedMarker& marker : markers) {
    const bool is_used = belongs(marker);
    (is_used ? scale.used : scale.rejected).push_back(marker.id);
    const double weight = is_used ? 1 / Square(marker.sigma) : 0;
    weights += weight;
    sides += weight * marker.side;
    scale.bias += weight * marker.bias;
  }
  if (scale.used.empty()) return scale;
  scale.metres_per_unit = survey.marker_size * weights / sides;
  scale.bias /= weights;
  scale.sigma = std::hypot(scale.bias, 1 / std::sqrt(weights));
  return scale;
}

void AddMarkers(const Map& map, int submap, const Survey& survey, std::span<const int> ids,
                MarkedPoints& marked) {
  for (PlacedMarker& marker : PlaceMarkers(map, submap, survey)) {
    if (std::ranges::count(ids, marker.id) == 0) continue;
    const auto first = static_cast<int>(marked.points.size());
    for (int k = 0; k < 4; ++k) {
      marked.points.push_back(
          {marker.corners[k].position, std::move(marker.corners[k].marks), marker.mark_sigma});
      // Each of the six has the same bias, so together they count as one.
      for (int j = 0; j < k; ++j)
        marked.lengths.push_back({first + j, first + k, CornerDistance(k, j) * survey.marker_size,
                                  std::sqrt(6) * marker.bias * survey.marker_size});
    }
  }
}

}  // namespace ekfsfm

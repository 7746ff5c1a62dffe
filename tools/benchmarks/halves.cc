// Sets the covariances against real data without a reference: two halves of a capture that share no
// keypoint are adjusted apart, and must disagree by as much as their covariances say.
//
//   ekfsfm_halves MAP...
//
// Both halves have the same lens, so its flaws cancel. Each cell has the NEES without what those
// add to the covariances, and then with it, as a result states them.

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <Eigen/QR>
#include <functional>
#include <numeric>
#include <random>

#include "io/maps/map_file.h"
#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/pipelines/backend.h"

namespace ekfsfm {
namespace {

// Which half an observation goes to, if any.
using HalfOf = std::function<int(PointId, const Observation&)>;

enum class LensFlaws { kLeftOut, kIncluded };

struct Half {
  Map map;
  double loss_scale = 1;
};
using Halves = std::array<Half, 2>;

Halves Polished(const Map& whole, const HalfOf& half_of) {
  Halves halves;
  for (int number = 0; number < 2; ++number) {
    StoredMap stored{whole};
    stored.worlds.resize(whole.SubmapCount());
    for (const PointId point : whole.PointsSeenBy(whole.KeyframesOf(0))) {
      for (const Observation& seen : whole.Point(point).track) {
        if (half_of(point, seen) != number) stored.map.RemoveObservation(seen);
      }
    }
    // It starts from the whole's answer, so it must go all the way to its own.
    MappingOptions options;
    options.refinement.polish.tolerance = 1e-6;
    Backend backend(stored, options);
    backend.refiner.PolishAgain();
    halves[number] = {std::move(backend.map), backend.refiner.Noise().at(0).loss_scale};
  }
  return halves;
}

// Gives the half's keyframes their covariances, and holds the errors of its sample of points.
struct Errors {
  Errors(Half& half, LensFlaws flaws) {
    MapBundle bundle(half.map, half.map.KeyframesOf(0), RefinementOptions().min_points_of_view);
    std::vector<int> groups(half.map.Cameras().size());
    std::iota(groups.begin(), groups.end(), 0);
    bundle.FreeCameras(groups).FreeZooms(false).FreeShifts();
    const BundleOptions options{.loss_scale = half.loss_scale, .refine_camera = true};
    if (flaws == LensFlaws::kIncluded) {
      covariances = bundle.StoreCovariances(options, CalibrationOptions().overconfidence);
    } else {
      covariances = PoseCovariances(bundle.Problem(), options, Correlations::kMeasured);
      for (size_t i = 0; i < std::min(covariances.views.size(), bundle.Keyframes().size()); ++i) {
        half.map.UncertaintyOf(bundle.Keyframes()[i]).covariance =
            covariances.correlation_factor * covariances.views[i];
      }
    }
    for (const size_t p : SampleOfPoints(bundle.Problem())) points.push_back(bundle.Points()[p]);
  }

  BundleCovariances covariances;
  std::vector<PointId> points;
};

// The mean. Both halves have the same gauge, since they start alike.
double NeesOfPoses(Halves halves, LensFlaws flaws) {
  for (Half& half : halves) static_cast<void>(Errors(half, flaws));
  std::vector<double> each;
  for (const ViewId view : halves[0].map.KeyframesOf(0)) {
    const PoseUncertainty& first = halves[0].map.FrameOf(view).uncertainty;
    const PoseUncertainty& second = halves[1].map.FrameOf(view).uncertainty;
    if (first.is_stale || second.is_stale || first.covariance.isZero(0)) continue;
    const Vector6d error = PoseDifference(halves[0].map.PoseOf(view), halves[1].map.PoseOf(view));
    each.push_back(error.dot((first.covariance + second.covariance).ldlt().solve(error)) / 6);
  }
  return std::accumulate(each.begin(), each.end(), 0.0) / static_cast<double>(each.size());
}

// The median over what it should be. Both halves must have the same sample of points.
double NeesOfPoints(Halves halves, LensFlaws flaws) {
  constexpr size_t kMinPoints = 20;
  // That of a chi-square with three degrees of freedom.
  constexpr double kMedian = 2.366;
  const Errors one(halves[0], flaws);
  const Errors other(halves[1], flaws);
  const size_t count = std::min(one.covariances.points.size(), other.covariances.points.size());
  if (count < kMinPoints || one.points != other.points) return NAN;

  // Each half has a gauge of its own, so the best similarity is taken out of every error.
  const auto rows = static_cast<Eigen::Index>(3 * count);
  Eigen::MatrixXd by_similarity(rows, 7);
  Eigen::VectorXd weights(rows);
  std::vector<Eigen::Matrix3d> covariances(count);
  std::vector<Eigen::Vector3d> differences(count);
  for (size_t i = 0; i < count; ++i) {
    const auto row = static_cast<Eigen::Index>(3 * i);
    const Eigen::Vector3d& position = halves[0].map.Point(one.points[i]).position;
    differences[i] = position - halves[1].map.Point(one.points[i]).position;
    covariances[i] = one.covariances.points[i] + other.covariances.points[i];
    by_similarity.middleRows<3>(row) << Eigen::Matrix3d::Identity(), Skew(position), position;
    weights.segment<3>(row).setConstant(1 / std::sqrt(covariances[i].trace()));
  }
  const auto fit = (weights.asDiagonal() * by_similarity).householderQr();
  const auto without_gauge = [&](std::vector<Eigen::Vector3d> errors) {
    Eigen::Map<Eigen::VectorXd> all(errors[0].data(), rows);
    all -= by_similarity * fit.solve(weights.cwiseProduct(all));
    return errors;
  };
  for (const Errors* half : {&one, &other}) {
    for (const ErrorMode& mode : half->covariances.modes) {
      const std::vector<Eigen::Vector3d> errors = without_gauge(mode.points);
      for (size_t i = 0; i < count; ++i) covariances[i] += errors[i] * errors[i].transpose();
    }
  }
  differences = without_gauge(differences);
  std::vector<double> each(count);
  for (size_t i = 0; i < count; ++i)
    each[i] = differences[i].dot(covariances[i].ldlt().solve(differences[i]));
  return Median(each) / kMedian;
}

Halves ByTracks(const Map& map) {
  std::mt19937 random(0);  // NOLINT(cert-msc32-c, cert-msc51-cpp): results must repeat.
  std::vector<int> halves(map.PointCount());
  for (int& half : halves) half = static_cast<int>(random() % 2);
  return Polished(map, [&](PointId point, const Observation& /*seen*/) { return halves[point]; });
}

// Like a chessboard of cubes, which lie askew to those of GroupsBySurface().
Halves BySurfaces(const Map& map) {
  std::vector<double> depths;
  for (const ViewId view : map.KeyframesOf(0)) depths.push_back(map.MedianDepth(view));
  const double side = 0.15 * Median(depths);
  const Eigen::Quaterniond askew = ExpRotation({0.3, 0.5, 0.7});
  return Polished(map, [&](PointId point, const Observation& /*seen*/) {
    const Eigen::Vector3d in_cubes = askew * map.Point(point).position / side;
    return static_cast<int>(std::abs(std::fmod(in_cubes.array().floor().sum(), 2)));
  });
}

// Keyframes take turns.
Halves ByFrames(const Map& map) {
  std::vector<int> half_of_view(map.ViewCount(), kNone);
  int turn = 0;
  for (const ViewId view : map.KeyframesOf(0)) half_of_view[view] = turn++ % 2;
  Halves halves = Polished(
      map, [&](PointId /*point*/, const Observation& seen) { return half_of_view[seen.view]; });
  // A point that only one half would sample still holds its poses, by two views.
  for (const PointId point : map.PointsSeenBy(map.KeyframesOf(0))) {
    const auto is_sampled = [&](const Half& half) {
      const MapPoint& own = half.map.Point(point);
      return own.triangulated && own.assumed_distance == 0 && own.track.size() > 2;
    };
    if (std::ranges::all_of(halves, is_sampled)) continue;
    for (Half& half : halves) {
      while (is_sampled(half))
        half.map.RemoveObservation(Observation(half.map.Point(point).track[1]));
    }
  }
  return halves;
}

std::string Cell(const Halves& halves, double (*nees)(Halves, LensFlaws)) {
  return fmt::format("{:.2f} / {:.2f}", nees(halves, LensFlaws::kLeftOut),
                     nees(halves, LensFlaws::kIncluded));
}

void PrintRow(const char* path) {
  const Map map = ReadStoredMap(path).map;
  fmt::print("| {} | {} | {} | {} |\n", path, Cell(ByTracks(map), NeesOfPoses),
             Cell(BySurfaces(map), NeesOfPoses), Cell(ByFrames(map), NeesOfPoints));
}

}  // namespace
}  // namespace ekfsfm

int main(int count, char** words) try {
  fmt::print("| Map | By tracks | By surfaces | By frames |\n|---|---|---|---|\n");
  for (const char* path : std::span(words, count).subspan(1)) ekfsfm::PrintRow(path);
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}

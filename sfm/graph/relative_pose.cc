#include "sfm/graph/relative_pose.h"

#include "pose/rotation.h"
#include "pose/single_view/ransac_pnp.h"
#include "pose/statistics.h"
#include "sfm/optim/bundle.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Something that passes close by may fill a quarter of the image and have all the parallax, so a
// third of the points must have it. Once the matches run low, waiting costs more, and a fifth do.
double ParallaxQuantile(size_t matches) { return matches < 300 ? 0.8 : 0.65; }

struct Hypothesis {
  Rigid3 second_from_first;
  // For each match, in the first camera's frame.
  std::vector<std::optional<Eigen::Vector3d>> points = {};
  size_t inliers = 0;
  double cost = 0;

  [[nodiscard]] bool Resembles(const Hypothesis& other) const {
    const Eigen::Quaterniond& rotation = second_from_first.rotation;
    return rotation.angularDistance(other.second_from_first.rotation) <
               std::max(Radians(2), 0.3 * LogRotation(rotation).norm()) &&
           AngleBetween(second_from_first.translation, other.second_from_first.translation) <
               Radians(10);
  }
};

class PairProblem {
 public:
  PairProblem(const Image& first, const Image& second, std::span<const Match> matches,
              const Witness& witness, const TwoViewOptions& options)
      : first_(first),
        second_(second),
        matches_(matches),
        witness_(witness),
        options_(options),
        rays_(ToRayPairs(first, second, matches)) {}

  [[nodiscard]] const std::vector<RayPair>& Rays() const { return rays_; }

  [[nodiscard]] Hypothesis Triangulate(const Rigid3& second_from_first, double max_error) const {
    Hypothesis hypothesis{second_from_first};
    const Eigen::Matrix3d essential = EssentialMatrix(second_from_first);
    for (const RayPair& pair : rays_) {
      const double error = EpipolarError(essential, pair);
      auto& point = hypothesis.points.emplace_back();
      if (error < max_error) point = TriangulatePair(second_from_first, pair.first, pair.second);
      hypothesis.inliers += point ? 1 : 0;
      hypothesis.cost += Square(point ? std::min(error, options_.max_error) : options_.max_error);
    }
    return hypothesis;
  }

  // Adjusts the pair, and the witness with it if its pose is given. Adds the witness's cost.
  [[nodiscard]] Hypothesis Adjust(const Hypothesis& start,
                                  const std::optional<Rigid3>& witness_pose) const {
    Bundle bundle;
    bundle.AddView(first_, {}).fixed = true;
    bundle.AddView(second_, start.second_from_first);
    if (witness_pose) bundle.AddView(*witness_.view, *witness_pose);
    for (size_t i = 0; i < matches_.size(); ++i) {
      const auto& point = start.points[i];
      if (!point) continue;
      bundle.AddPoint(*point);
      bundle.Observe(0, first_.features.keypoints[matches_[i].first]);
      bundle.Observe(1, second_.features.keypoints[matches_[i].second]);
      if (witness_pose && witness_.keypoints[i] >= 0)
        bundle.Observe(2, witness_.view->features.keypoints[witness_.keypoints[i]]);
    }
    // A wrong depth scale shows as large errors in the witness, which a narrow loss would ignore.
    if (witness_pose)
      AdjustBundle(bundle, {.max_iterations = 15, .tolerance = 1e-2, .loss_scale = 3});
    AdjustBundle(bundle, {.max_iterations = 15, .tolerance = 1e-3, .loss_scale = 0.7});
    Hypothesis adjusted = Triangulate(bundle.views[1].cam_from_world, options_.max_error);
    if (!witness_pose) return adjusted;
    for (const Correspondence& seen : SeenByWitness(adjusted)) {
      const double error = SquaredReprojectionError(
          witness_.view->camera, bundle.views[2].cam_from_world * seen.point, seen.pixel);
      // Counted as a gain, so that a point which fails to triangulate earns nothing.
      adjusted.cost -= std::max(0.0, Square(options_.max_error) - error / Square(2 * seen.sigma));
    }
    return adjusted;
  }

  [[nodiscard]] Hypothesis AdjustWithWitness(const Hypothesis& start, std::uint32_t seed) const {
    if (witness_.view == nullptr) return Adjust(start, std::nullopt);
    const std::optional<PnpConsensus> pose =
        RansacPnp(SeenByWitness(start), witness_.view->camera,
                  {.max_error = 4, .max_iterations = 100, .seed = seed});
    return pose && pose->inliers.size() >= options_.min_points ? Adjust(start, pose->cam_from_world)
                                                               : Adjust(start, std::nullopt);
  }

  // A narrow lens hardly tells a deep scene that turns a little from a shallow one that turns a
  // lot, or from its mirror image turning the other way. This scales the turn about the scene's
  // middle.
  [[nodiscard]] static Rigid3 WithTurnScaled(const Hypothesis& hypothesis, double factor) {
    Eigen::Vector3d middle;
    for (int axis = 0; axis < 3; ++axis) middle[axis] = Median(Coordinates(hypothesis, axis));
    const Rigid3& pose = hypothesis.second_from_first;
    const Eigen::Vector3d turn =
        LogRotation(RotationBetween(pose * middle, pose.rotation * middle));
    const Eigen::Quaterniond rotation = ExpRotation((factor - 1) * turn) * pose.rotation;
    return {rotation, pose * middle - rotation * middle};
  }

  static std::vector<double> Coordinates(const Hypothesis& hypothesis, int axis) {
    std::vector<double> values;
    for (const auto& point : hypothesis.points) {
      if (point) values.push_back((*point)[axis]);
    }
    return values;
  }

 private:
  [[nodiscard]] std::vector<Correspondence> SeenByWitness(const Hypothesis& hypothesis) const {
    std::vector<Correspondence> seen;
    for (size_t i = 0; i < witness_.keypoints.size(); ++i) {
      const auto& point = hypothesis.points[i];
      if (!point || witness_.keypoints[i] < 0) continue;
      const Keypoint& keypoint = witness_.view->features.keypoints[witness_.keypoints[i]];
      seen.push_back({.point = *point, .pixel = keypoint.Pixel(), .sigma = keypoint.sigma});
    }
    return seen;
  }

  const Image& first_;
  const Image& second_;
  std::span<const Match> matches_;
  const Witness& witness_;
  TwoViewOptions options_;
  std::vector<RayPair> rays_;
};

// Drops those with far fewer inliers than the best, and those like a cheaper one.
void KeepDistinctContenders(std::vector<Hypothesis>& hypotheses, size_t min_points) {
  std::ranges::stable_sort(hypotheses,
                           [](const auto& a, const auto& b) { return a.cost < b.cost; });
  std::vector<Hypothesis> kept;
  for (Hypothesis& hypothesis : hypotheses) {
    if (hypothesis.inliers < std::max(min_points, kept.empty() ? 0 : kept[0].inliers * 2 / 3))
      continue;
    if (std::ranges::none_of(kept,
                             [&](const auto& other) { return hypothesis.Resembles(other); })) {
      kept.push_back(std::move(hypothesis));
    }
  }
  hypotheses = std::move(kept);
}

}  // namespace

std::optional<TwoViewPose> SolveTwoViews(const Image& first, const Image& second,
                                         std::span<const Match> matches, const Witness& witness,
                                         const TwoViewOptions& options, std::uint32_t seed) {
  const PairProblem problem(first, second, matches, witness, options);
  std::vector<Rigid3> poses = PosesFromPlane(problem.Rays(), seed);
  if (const std::optional<Eigen::Matrix3d> essential =
          EstimateEssential(problem.Rays(), seed, options.is_thorough)) {
    for (const Rigid3& pose : PosesFromEssential(*essential)) poses.push_back(pose);
  }
  constexpr double kRoughError = 4;
  std::vector<Hypothesis> hypotheses;
  hypotheses.reserve(poses.size());
  for (const Rigid3& pose : poses) hypotheses.push_back(problem.Triangulate(pose, kRoughError));
  KeepDistinctContenders(hypotheses, options.min_points);
  if (hypotheses.empty()) return std::nullopt;
  for (const double factor : {-2.0, -1.0, -0.5, 0.5, 2.0}) {
    hypotheses.push_back(
        problem.Triangulate(PairProblem::WithTurnScaled(hypotheses[0], factor), kRoughError));
  }
  KeepDistinctContenders(hypotheses, options.min_points);

  ForEachIndex(
      hypotheses.size(),
      [&](size_t i) { hypotheses[i] = problem.AdjustWithWitness(hypotheses[i], seed); }, 1);
  KeepDistinctContenders(hypotheses, options.min_points);
  if (hypotheses.empty()) return std::nullopt;

  const Hypothesis& best = hypotheses[0];
  std::vector<double> angles;
  std::vector<double> depths;
  for (const auto& point : best.points) {
    if (!point) continue;
    depths.push_back(first.camera.Depth(*point));
    angles.push_back(Degrees(AngleBetween(*point, *point - best.second_from_first.Centre())));
  }
  const double margin =
      options.min_margin * Square(options.max_error) * static_cast<double>(best.inliers);
  const bool has_alternative = hypotheses.size() > 1;
  const bool is_ambiguous = has_alternative && hypotheses[1].cost < best.cost + margin;
  const auto alternative =
      has_alternative ? std::optional(hypotheses[1].second_from_first) : std::nullopt;
  return TwoViewPose{
      {best.second_from_first.rotation, best.second_from_first.translation / Median(depths)},
      static_cast<int>(best.inliers),
      Quantile(angles, ParallaxQuantile(matches.size())),
      is_ambiguous,
      alternative};
}

}  // namespace ekfsfm

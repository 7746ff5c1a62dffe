#include "sfm/optim/rigidity.h"

#include <random>

#include "pose/rotation.h"
#include "sfm/optim/schur_system.h"
#include "sfm/scene/track.h"

namespace ekfsfm {
namespace {

// What each point says of the scale. Two views leave it open, and so do rays with no parallax.
std::vector<double> ScaleWeights(const Bundle& bundle, std::span<const CameraFrame> frames) {
  constexpr double kFullParallax = Radians(10);
  std::vector<double> weights;
  weights.reserve(bundle.points.size());
  std::vector<Eigen::Vector3d> rays;
  for (const Bundle::Point& point : bundle.points) {
    rays.clear();
    for (size_t i = point.begin; i < point.end; ++i)
      rays.push_back((point.position - frames[bundle.measurements[i].view].centre).normalized());
    const double worth = point.assumed_distance > 0 ? 0 : rays.size() > 2 ? 1 : 1e-3;
    weights.push_back(worth * Square(std::min(1.0, WidestAngle(rays) / kFullParallax)));
  }
  return weights;
}

}  // namespace

Rigidity::Rigidity(const Bundle& bundle, const BundleOptions& options) {
  // Small enough that even what is free to move does so linearly.
  constexpr double kShare = 1e-4;
  const BundleValues values(bundle);
  const std::vector<CameraFrame> frames = CameraFrame::AllOf(values);
  const std::vector<double> weights = ScaleWeights(bundle, frames);
  // Calls `visit` with each view that sees a point, the point, and the ray to it.
  const auto for_each_ray = [&](const auto& visit) {
    for (size_t p = 0; p < weights.size(); ++p) {
      for (size_t i = bundle.points[p].begin; i < bundle.points[p].end; ++i) {
        // A rig's points are all in the surroundings of its first camera.
        const int seen_by = bundle.measurements[i].view;
        const int lead = bundle.views[seen_by].lead;
        Surroundings& view = views_[lead == kNone ? seen_by : lead];
        visit(view, p, Eigen::Vector3d(bundle.points[p].position - view.centre));
      }
    }
  };
  for (const CameraFrame& frame : frames) views_.push_back({frame.centre});
  // Directions tell the depth only where nothing else does.
  std::vector<double> totals(views_.size(), 0);
  for_each_ray([&](Surroundings& view, size_t p, const Eigen::Vector3d& ray) {
    const double weight = weights[p] + 1e-9;
    double& total = totals[&view - views_.data()] += weight;
    view.log_depth += weight / total * (std::log(ray.norm()) - view.log_depth);
    view.weight += weights[p];
  });

  SchurSystem schur(bundle, options);
  BlockCholesky cholesky(schur.Pattern());
  // A trace of damping shows what is free to move, by its huge variance.
  double damping = 1e-9;
  while (!cholesky.Factor(schur.Reduce(values, damping).blocks)) {
    if ((damping *= 100) > 1) return;
  }
  Eigen::VectorXd white = Eigen::VectorXd::Zero(Eigen::Index{6} * schur.Pattern().Size());
  const BundleValues still = schur.Moved(values, white);
  std::mt19937 random(0);
  for (int draw = 0; draw < kDraws; ++draw) {
    for (double& entry : white) entry = random() % 2 == 0 ? 1 : -1;
    const Eigen::VectorXd error = cholesky.Colour(white);
    for (size_t view = 0; view < views_.size(); ++view) {
      if (const Eigen::Index block = schur.BlockOf(view); block != SchurSystem::kFixed)
        views_[view].pose.col(draw) = error.segment<6>(6 * block);
    }
    const BundleValues moved = schur.Moved(values, kShare * error);
    for_each_ray([&](Surroundings& view, size_t p, const Eigen::Vector3d& ray) {
      if (weights[p] == 0) return;
      const Eigen::Vector3d change =
          (moved.points[p] - still.points[p]) / kShare - view.pose.col(draw).head<3>();
      view.scale[draw] += weights[p] / view.weight * change.dot(ray) / ray.squaredNorm();
    });
  }
}

double Rigidity::PoseSigma(int from, int to) const {
  const Surroundings& own = views_[from];
  const Eigen::Vector3d baseline = views_[to].centre - own.centre;
  Eigen::Matrix<double, 6, kDraws> error = views_[to].pose - own.pose;
  error.topRows<3>() += Skew(baseline) * own.pose.bottomRows<3>() - baseline * own.scale;
  error.topRows<3>() /= std::exp(std::min(own.log_depth, views_[to].log_depth));
  return error.norm() / std::sqrt(kDraws);
}

double Rigidity::ScaleSigma(int one, int other) const {
  if (!HasScale(one) || !HasScale(other)) return 0;
  return (views_[one].scale - views_[other].scale).norm() / std::sqrt(kDraws);
}

}  // namespace ekfsfm

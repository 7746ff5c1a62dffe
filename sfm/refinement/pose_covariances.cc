#include "sfm/refinement/pose_covariances.h"

#include <Eigen/Cholesky>
#include <numeric>
#include <span>

#include "sfm/parallel.h"
#include "sfm/refinement/schur_system.h"

namespace ekfsfm {
namespace {

constexpr int kRegionsPerSide = 6;

std::vector<int> ImageRegionOfEachPoint(const Bundle& bundle) {
  Eigen::AlignedBox2f image;
  for (const Bundle::Measurement& seen : bundle.measurements) image.extend(seen.pixel);
  std::vector<int> regions;
  regions.reserve(bundle.points.size());
  for (const Bundle::Point& point : bundle.points) {
    const Eigen::Vector2f& pixel = bundle.measurements[(point.begin + point.end) / 2].pixel;
    const Eigen::Array2i cell =
        (kRegionsPerSide * (pixel - image.min()).array() / (image.sizes().array() + 1)).cast<int>();
    regions.push_back(cell.y() * kRegionsPerSide + cell.x());
  }
  return regions;
}

// Errors along a track and between neighbouring points are not independent, so the residuals
// understate them. How far each group pulls the poses does not: it is a cluster-robust estimate.
double VarianceBetweenGroups(const Eigen::MatrixXd& right, const BlockCholesky& cholesky,
                             std::span<const Matrix6d> inverse_of_view) {
  const Eigen::VectorXd mean = right.rowwise().mean();
  const std::vector<Eigen::LLT<Matrix6d>> factors(inverse_of_view.begin(), inverse_of_view.end());
  std::vector<double> sums(right.cols(), 0);
  ForEachIndex(
      sums.size(),
      [&](size_t group) {
        const Eigen::VectorXd pull =
            cholesky.Solve(right.col(static_cast<Eigen::Index>(group)) - mean);
        for (Eigen::Index block = 0; block < std::ssize(factors); ++block) {
          const Vector6d own = pull.segment<6>(6 * block);
          sums[group] += own.dot(factors[block].solve(own));
        }
      },
      4);
  return std::accumulate(sums.begin(), sums.end(), 0.0) /
         static_cast<double>(6 * std::max<size_t>(1, inverse_of_view.size()));
}

}  // namespace

std::vector<Matrix6d> PoseCovariances(const Bundle& bundle, const BundleOptions& options) {
  if (bundle.points.empty()) return {};
  SchurSystem schur(bundle, options, ImageRegionOfEachPoint(bundle),
                    kRegionsPerSide * kRegionsPerSide);
  ReducedSystem system = schur.Reduce(BundleValues(bundle), 0);
  BlockCholesky cholesky(schur.Pattern());
  if (!cholesky.Factor(system.blocks)) {
    // Something is free to move. A trace of damping shows what, by its huge variance.
    system = schur.Reduce(BundleValues(bundle), 1e-9);
    if (!cholesky.Factor(system.blocks)) return {};
  }
  const std::vector<Matrix6d> inverse = cholesky.InverseDiagonal();
  const auto redundancy =
      2 * std::ssize(bundle.measurements) - 3 * std::ssize(bundle.points) - system.right.rows();
  const double variance = std::max(
      system.weighted_error / static_cast<double>(std::max<std::ptrdiff_t>(1, redundancy)),
      VarianceBetweenGroups(system.right, cholesky, std::span(inverse).first(schur.FreeViews())));
  std::vector<Matrix6d> covariances(bundle.views.size(), Matrix6d::Zero());
  for (size_t view = 0; view < covariances.size(); ++view) {
    if (schur.BlockOf(view) != SchurSystem::kFixed)
      covariances[view] = variance * inverse[schur.BlockOf(view)];
  }
  return covariances;
}

}  // namespace ekfsfm

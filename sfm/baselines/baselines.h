#pragma once

#include <string_view>

#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

// Single-frame methods that EKFPnP is compared with. They are not part of the installed API.

// MLPnP (Urban, Leitloff and Hinz, 2016): maximum likelihood on the rays' tangent planes.
std::optional<Rigid3> SolveMlpnp(std::span<const Correspondence> matches, const Camera& camera);

// CEPPnP (Ferraz, Binefa and Moreno-Noguer, 2014): control points that minimise a Sampson error,
// then Procrustes steps within the null space.
std::optional<Rigid3> SolveCeppnp(std::span<const Correspondence> matches, const Camera& camera);

// RPnP (Li, Xu and Xie, 2012): the minima of a sum of squared three-point quartics.
std::optional<Rigid3> SolveRpnp(std::span<const Correspondence> matches, const Camera& camera);

// PPnP (Garro, Crosilla and Fusiello, 2012): anisotropic orthogonal Procrustes analysis.
std::optional<Rigid3> SolvePpnp(std::span<const Correspondence> matches, const Camera& camera);

// DLS (Hesch and Roumeliotis, 2011): the points' distances from their rays, over Cayley's
// parameters.
std::optional<Rigid3> SolveDls(std::span<const Correspondence> matches, const Camera& camera);

// ASPnP (Zheng, Sugimoto and Okutomi, 2013): the algebraic error, over a quaternion whose first
// entry that is not zero is 1.
std::optional<Rigid3> SolveAspnp(std::span<const Correspondence> matches, const Camera& camera);

// OPnP (Zheng, Kuang, Sugimoto, Åström and Okutomi, 2013): the algebraic error, over a quaternion
// whose squared length is the inverse of the mean depth.
std::optional<Rigid3> SolveOpnp(std::span<const Correspondence> matches, const Camera& camera);

// OpenCV's SQPnP (Terzakis and Lourakis, 2020).
std::optional<Rigid3> SolveSqpnp(std::span<const Correspondence> matches, const Camera& camera);

struct Baseline {
  std::string_view flag;
  std::string_view name;
  PnpSolver solve;
};

std::span<const Baseline> Baselines();

}  // namespace ekfsfm

#include "sfm/baselines/baselines.h"

#include <array>

#include "pose/single_view/epnp.h"

namespace ekfsfm {

std::span<const Baseline> Baselines() {
  static constexpr std::array<Baseline, 9> kBaselines = {{{"epnp", "EPnP+GN", SolveEpnp},
                                                          {"mlpnp", "MLPnP", SolveMlpnp},
                                                          {"ceppnp", "CEPPnP", SolveCeppnp},
                                                          {"rpnp", "RPnP", SolveRpnp},
                                                          {"ppnp", "PPnP", SolvePpnp},
                                                          {"dls", "DLS", SolveDls},
                                                          {"aspnp", "ASPnP", SolveAspnp},
                                                          {"opnp", "OPnP", SolveOpnp},
                                                          {"sqpnp", "SQPnP", SolveSqpnp}}};
  return kBaselines;
}

}  // namespace ekfsfm

#include "sfm/baselines/baselines.h"

#include <array>

#include "pose/single_view/epnp.h"

namespace ekfsfm {

std::span<const Rival> Rivals() {
  static constexpr std::array<Rival, 9> kRivals = {{{"epnp", "EPnP+GN", SolveEpnp},
                                                    {"mlpnp", "MLPnP", SolveMlpnp},
                                                    {"ceppnp", "CEPPnP", SolveCeppnp},
                                                    {"rpnp", "RPnP", SolveRpnp},
                                                    {"ppnp", "PPnP", SolvePpnp},
                                                    {"dls", "DLS", SolveDls},
                                                    {"aspnp", "ASPnP", SolveAspnp},
                                                    {"opnp", "OPnP", SolveOpnp},
                                                    {"sqpnp", "SQPnP", SolveSqpnp}}};
  return kRivals;
}

}  // namespace ekfsfm

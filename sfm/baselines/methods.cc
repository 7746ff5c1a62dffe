#include "sfm/baselines/methods.h"

#include "sfm/baselines/baselines.h"

namespace ekfsfm {

std::vector<RegistrationMethod> RegistrationMethods() {
  std::vector<RegistrationMethod> methods = {{"ekfpnp"},
                                             {"no-prior", {.motion_prior = false}},
                                             {"no-learned-noise", {.learned_noise = false}},
                                             {"no-point-covariances", {.point_covariances = false}},
                                             {"no-robust-loss", {.robust_loss = false}},
                                             {"plain", {false, false, false, false}}};
  for (const Baseline& baseline : Baselines())
    methods.push_back({.flag = baseline.flag, .baseline = baseline.solve});
  return methods;
}

}  // namespace ekfsfm

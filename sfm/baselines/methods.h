#pragma once

#include <string_view>
#include <vector>

#include "pose/filter/corrector.h"
#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

// What --registration chooses: EKFPnP, it with a part left out, or a baseline.
struct RegistrationMethod {
  std::string_view flag;
  FilterParts parts = {};
  PnpSolver baseline = nullptr;

  [[nodiscard]] bool LeavesPartsOut() const { return parts != FilterParts{}; }
};

std::vector<RegistrationMethod> RegistrationMethods();

}  // namespace ekfsfm

#pragma once

#include "io/run/outcome.h"
#include "sfm/mapping/pipeline.h"
#include "sfm/order/order_finder.h"

namespace ekfsfm {

// Has a pass settle the capture's GPS by its own path. Returns the sensors as its Finish() will
// leave them. `order` is empty if it maps the outcome's frames in their own.
std::shared_ptr<const SensorInput> SensorsOfPass(const std::shared_ptr<const SensorInput>& given,
                                                 std::span<const Ordering::Step> order,
                                                 const Outcome& outcome, Pipeline& pipeline);

}  // namespace ekfsfm

#include "io/run/pass_sensors.h"

namespace ekfsfm {

std::shared_ptr<const SensorInput> SensorsOfPass(const std::shared_ptr<const SensorInput>& given,
                                                 std::span<const Ordering::Step> order,
                                                 const Outcome& outcome, Pipeline& pipeline) {
  if (!given->gps) return given;
  std::vector<ViewId> view_of(outcome.names.size());
  for (ViewId view = 0; view < std::ssize(view_of); ++view)
    view_of[order.empty() ? view : order[view].image] = view;
  const auto own = std::make_shared<SensorInput>(*given);
  pipeline.TakeFinalFixesFrom(
      [own, view_of, &outcome](std::span<const std::optional<Rigid3>> poses) {
        std::vector<PlacedFrame> path;
        for (const FrameRecord& record : outcome.frames) {
          if (const auto pose = record.mapped < 0 ? std::nullopt : poses[view_of[record.mapped]])
            path.push_back({{record.source.index, record.source.time}, *pose});
        }
        // An IMU says where up is.
        if (own->gps) own->gps->Settle(path, outcome.source, own->inertial.has_value());
        std::vector<std::optional<Fix>> fixes(poses.size());
        for (const FrameRecord& record : outcome.frames) {
          if (record.mapped >= 0) fixes[view_of[record.mapped]] = own->FixOf(record.source);
        }
        return fixes;
      });
  return own;
}

}  // namespace ekfsfm

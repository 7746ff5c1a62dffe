#include "sfm/backend/imu/inertial_chain.h"

#include <map>
#include <utility>

#include "sfm/backend/imu/inertial_alignment.h"

namespace ekfsfm {
namespace {

using Links = std::vector<InertialChain::Link>;

Links CoveredLinks(const CameraTrack& track, const ImuLog& log, const ImuCalibration& calibration) {
  Links all;
  for (const TrackNode& node : track) {
    all.push_back({node});
    if (all.size() < 2) continue;
    const auto last = all.end() - 2;
    if (node.time - last->seen.time <= kMaxCoasting)
      all.back().motion =
          calibration.model.Integrate(log, last->seen.time, node.time, calibration.bias);
    if (!all.back().motion && !last->motion) all.erase(last);
  }
  if (!all.empty() && !all.back().motion) all.pop_back();
  return all;
}

// For each submap that the first link's leads to, the turn from its axes into that one's.
std::map<int, Eigen::Quaterniond> TurnsFromFirst(const Links& links,
                                                 const Eigen::Quaterniond& cam_from_imu) {
  std::map<int, Eigen::Quaterniond> turns = {
      {links[0].seen.submap, Eigen::Quaterniond::Identity()}};
  for (size_t known = 0; std::exchange(known, turns.size()) < turns.size();) {
    for (size_t i = 1; i < links.size(); ++i) {
      const std::optional<Preintegration>& motion = links[i].motion;
      const TrackNode& first = links[i - 1].seen;
      const TrackNode& second = links[i].seen;
      if (!motion || turns.contains(first.submap) == turns.contains(second.submap)) continue;
      const Eigen::Quaterniond first_from_second =
          first.world_from_cam * cam_from_imu * motion->turn *
          (second.world_from_cam * cam_from_imu).conjugate();
      if (turns.contains(first.submap)) {
        turns.emplace(second.submap, turns[first.submap] * first_from_second);
      } else {
        turns.emplace(first.submap, turns[second.submap] * first_from_second.conjugate());
      }
    }
  }
  return turns;
}

}  // namespace

std::vector<InertialChain> ChainsOf(const CameraTrack& track, const ImuLog& log,
                                    const ImuCalibration& calibration) {
  std::vector<InertialChain> chains;
  for (Links left = CoveredLinks(track, log, calibration); !left.empty();) {
    const std::map<int, Eigen::Quaterniond> turns =
        TurnsFromFirst(left, calibration.model.cam_from_imu.rotation);
    Links& links = chains.emplace_back().links;
    std::map<int, int> last_of_submap;
    for (InertialChain::Link& link : left) {
      const int submap = link.seen.submap;
      if (!turns.contains(submap)) continue;
      link.turn = turns.at(submap);
      link.before = std::exchange(last_of_submap.try_emplace(submap, kNone).first->second,
                                  static_cast<int>(links.size()));
      links.push_back(link);
    }
    std::erase_if(
        left, [&](const InertialChain::Link& link) { return turns.contains(link.seen.submap); });
  }
  return chains;
}

}  // namespace ekfsfm

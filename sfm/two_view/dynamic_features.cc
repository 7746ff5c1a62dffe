#include "sfm/two_view/dynamic_features.h"

#include "pose/rotation.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/matching/keypoint_grid.h"
#include "sfm/two_view/rigid_motions.h"

namespace ekfsfm {
namespace {

void LeaveOut(Map& map, ViewId view, int keypoint, FeatureKind kind) {
  map.KeypointsOf(view)[keypoint].kind = kind;
  const PointId point = map.ImageOf(view).point_of[keypoint];
  if (point != kNone) map.ErasePoint(point);
}

// A match, and what it says of its surroundings.
struct Flow {
  std::array<Eigen::Vector2f, 2> ends;
  // Nothing for a wrong match.
  std::optional<FeatureKind> kind = {};

  [[nodiscard]] Eigen::Vector2f Shift() const { return ends[1] - ends[0]; }
};

// A wrong match goes anywhere, while those on one object go together.
bool HasCompanions(const Flow& flow, std::span<const Flow> flows, double reach) {
  constexpr int kCompanions = 3;
  constexpr float kMaxStrain = 0.2F;
  return std::ranges::count_if(flows, [&](const Flow& other) {
           if (other.kind == FeatureKind::kScene) return false;
           const float apart = (other.ends[0] - flow.ends[0]).norm();
           return apart > 0 && apart < reach &&
                  (other.Shift() - flow.Shift()).norm() < 1 + kMaxStrain * apart;
         }) >= kCompanions;
}

// What most of the nearest matches are on.
FeatureKind KindAt(const Eigen::Vector2f& pixel, std::span<const Flow> flows, size_t end,
                   double reach) {
  constexpr size_t kNearest = 5;
  std::vector<std::pair<float, FeatureKind>> near;
  for (const Flow& flow : flows) {
    const float apart = (flow.ends[end] - pixel).squaredNorm();
    if (apart < reach * reach && flow.kind) near.emplace_back(apart, *flow.kind);
  }
  std::ranges::sort(near);
  near.resize(std::min(near.size(), kNearest));
  for (const FeatureKind kind : {FeatureKind::kStaticOverlay, FeatureKind::kDynamic}) {
    if (2 * std::ranges::count(near, kind, &decltype(near)::value_type::second) > std::ssize(near))
      return kind;
  }
  return FeatureKind::kScene;
}

}  // namespace

std::vector<Match> FindStaticOverlay(const Features& first, const Features& second,
                                     const DynamicFeatureOptions& options) {
  constexpr double kSlowPerFixed = 4;
  Eigen::Vector2i extent = Eigen::Vector2i::Ones();
  for (const Keypoint& keypoint : second.keypoints)
    extent = extent.cwiseMax(keypoint.pixel.cast<int>());
  const KeypointGrid grid(second.keypoints, extent);
  std::vector<int> near;
  const auto alike_within = [&](double radius) {
    std::vector<Match> alike;
    for (int i = 0; i < std::ssize(first.descriptors); ++i) {
      near.clear();
      grid.AppendWithin(first.keypoints[i].Pixel(), radius, near);
      for (const int j : near) {
        if (SquaredDistance(first.descriptors[i], second.descriptors[j]) <=
            SquaredDescriptorDistance(options.max_fixed_distance))
          alike.push_back({i, j});
      }
    }
    return alike;
  };
  std::vector<Match> fixed = alike_within(options.max_fixed_motion);
  if (fixed.size() < kMatchesOfObject) return {};
  const size_t slow = alike_within(kSlowPerFixed * options.max_fixed_motion).size() - fixed.size();
  if (fixed.size() < 2 * slow) fixed.clear();
  return fixed;
}

void LeaveOutStaticOverlay(Map& map, ViewId first, ViewId second,
                           const DynamicFeatureOptions& options) {
  for (const Match& match :
       FindStaticOverlay(map.FeaturesOf(first), map.FeaturesOf(second), options)) {
    LeaveOut(map, first, match.first, FeatureKind::kStaticOverlay);
    LeaveOut(map, second, match.second, FeatureKind::kStaticOverlay);
  }
}

void LeaveOutDynamicFeatures(Map& map, const ViewPair& pair, const DynamicFeatureOptions& options) {
  const std::array<ViewId, 2> views = {pair.first, pair.second};
  const Image& first = map.ImageOf(pair.first);
  const Image& second = map.ImageOf(pair.second);
  const std::vector<BearingPair> bearings = ToBearings(first, second, pair.matches);
  const Rigid3 second_from_first = map.RelativePose(pair.first, pair.second);
  const EpipolarTest test(second_from_first);
  const StillPart still(bearings, 0);
  const bool has_backdrop = still.IsBackdropTo(second_from_first);
  std::vector<Flow> flows;
  for (size_t i = 0; i < bearings.size(); ++i) {
    Flow& flow =
        flows.emplace_back(Flow{{first.features.keypoints[pair.matches[i].first].pixel,
                                 second.features.keypoints[pair.matches[i].second].pixel}});
    if (!(test.Error(bearings[i]) > Square(kMinDynamicError))) flow.kind = FeatureKind::kScene;
    if (has_backdrop && still.holds[i]) flow.kind = FeatureKind::kStaticOverlay;
  }
  const double reach = options.dynamic_reach * first.Diagonal();
  std::vector<BearingPair> scene;
  std::vector<BearingPair> moving;
  for (size_t i = 0; i < flows.size(); ++i) {
    if (flows[i].kind == FeatureKind::kScene) scene.push_back(bearings[i]);
    if (flows[i].kind || flows[i].Shift().norm() < options.max_fixed_motion ||
        !HasCompanions(flows[i], flows, reach))
      continue;
    flows[i].kind = FeatureKind::kDynamic;
    moving.push_back(bearings[i]);
  }
  // If what moves spans more of the image, it is the pose or the lens that is wrong.
  if (moving.size() < kMatchesOfObject || SpreadOf(moving) > SpreadOf(scene)) {
    if (!has_backdrop) return;
    std::erase_if(flows, [](const Flow& flow) { return flow.kind == FeatureKind::kDynamic; });
  }
  for (size_t end = 0; end < views.size(); ++end) {
    const std::vector<Keypoint>& keypoints = map.FeaturesOf(views[end]).keypoints;
    for (int i = 0; i < std::ssize(keypoints); ++i) {
      const FeatureKind kind = KindAt(keypoints[i].pixel, flows, end, reach);
      if (kind != FeatureKind::kScene) LeaveOut(map, views[end], i, kind);
    }
  }
}

}  // namespace ekfsfm

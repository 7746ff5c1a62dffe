#include "sfm/two_view/dynamic_features.h"

#include "pose/rotation.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/matching/keypoint_grid.h"
#include "sfm/two_view/epipolar.h"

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
  bool fits_scene = false;
  bool is_dynamic = false;

  [[nodiscard]] Eigen::Vector2f Shift() const { return ends[1] - ends[0]; }
};

// Off its epipolar line, or on the part of it that lies beyond infinity.
double ErrorAsStillPoint(const Rigid3& second_from_first, const Eigen::Matrix3d& essential,
                         const RayPair& rays) {
  const Eigen::Vector3d at_infinity = (second_from_first.rotation * rays.first).normalized();
  const Eigen::Vector3d& epipole = second_from_first.translation;
  const double beyond = AngleBetween(rays.second, epipole) - AngleBetween(at_infinity, epipole);
  return std::max(EpipolarError(essential, rays), beyond / (2 * rays.sigma));
}

// A wrong match goes anywhere, while those on one object go together.
size_t MarkDynamic(std::vector<Flow>& flows, double reach) {
  constexpr int kCompanions = 3;
  constexpr float kMaxStrain = 0.2F;
  size_t dynamic = 0;
  for (Flow& flow : flows) {
    if (flow.fits_scene) continue;
    flow.is_dynamic = std::ranges::count_if(flows, [&](const Flow& other) {
                        if (other.fits_scene) return false;
                        const float apart = (other.ends[0] - flow.ends[0]).norm();
                        return apart > 0 && apart < reach &&
                               (other.Shift() - flow.Shift()).norm() < 1 + kMaxStrain * apart;
                      }) >= kCompanions;
    dynamic += flow.is_dynamic ? 1 : 0;
  }
  return dynamic;
}

// Whether most of the nearest matches that say anything are of a moving object.
bool LiesAmongDynamic(const Eigen::Vector2f& pixel, const std::vector<Flow>& flows, size_t end,
                      double reach) {
  constexpr size_t kNearest = 5;
  std::vector<std::pair<float, bool>> near;
  for (const Flow& flow : flows) {
    const float apart = (flow.ends[end] - pixel).squaredNorm();
    if (apart < reach * reach && (flow.fits_scene || flow.is_dynamic))
      near.emplace_back(apart, flow.is_dynamic);
  }
  std::ranges::sort(near);
  near.resize(std::min(near.size(), kNearest));
  return 2 * std::ranges::count_if(near, [](const auto& one) { return one.second; }) >
         std::ssize(near);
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
  if (fixed.size() < options.min_keypoints) return {};
  const size_t slow = alike_within(kSlowPerFixed * options.max_fixed_motion).size() - fixed.size();
  if (fixed.size() < 2 * slow) fixed.clear();
  return fixed;
}

double SpreadOf(std::span<const Eigen::Vector2f> pixels) {
  if (pixels.empty()) return 0;
  Eigen::Vector2d sum = Eigen::Vector2d::Zero();
  double squares = 0;
  for (const Eigen::Vector2f& pixel : pixels) {
    sum += pixel.cast<double>();
    squares += pixel.squaredNorm();
  }
  const auto count = static_cast<double>(pixels.size());
  return squares / count - (sum / count).squaredNorm();
}

void LeaveOutStaticOverlay(Map& map, ViewId first, ViewId second,
                           const DynamicFeatureOptions& options) {
  for (const Match& match :
       FindStaticOverlay(map.FeaturesOf(first), map.FeaturesOf(second), options)) {
    LeaveOut(map, first, match.first, FeatureKind::kStaticOverlay);
    LeaveOut(map, second, match.second, FeatureKind::kStaticOverlay);
  }
}

void LeaveOutDynamicFeatures(Map& map, ViewId first, ViewId second,
                             const DynamicFeatureOptions& options) {
  const std::array<ViewId, 2> views = {first, second};
  const Features& one = map.FeaturesOf(first);
  const Features& other = map.FeaturesOf(second);
  const std::vector<Match> matches =
      MatchDescriptors(Strongest(one.descriptors, options.matched_features),
                       Strongest(other.descriptors, options.matched_features));
  const Rigid3 second_from_first = map.RelativePose(first, second);
  const Eigen::Matrix3d essential = EssentialMatrix(second_from_first);
  const std::vector<RayPair> rays = ToRayPairs(map.ImageOf(first), map.ImageOf(second), matches);
  std::vector<Flow> flows;
  for (size_t i = 0; i < matches.size(); ++i) {
    const Flow flow{
        {one.keypoints[matches[i].first].pixel, other.keypoints[matches[i].second].pixel},
        !(ErrorAsStillPoint(second_from_first, essential, rays[i]) > options.min_dynamic_error)};
    if (flow.Shift().norm() >= options.max_fixed_motion) flows.push_back(flow);
  }
  const double reach = options.dynamic_reach * map.ImageOf(first).Diagonal();
  if (MarkDynamic(flows, reach) < options.min_keypoints) return;
  std::array<std::vector<Eigen::Vector2f>, 2> pixels;
  for (const Flow& flow : flows) {
    if (flow.fits_scene || flow.is_dynamic) pixels[flow.is_dynamic ? 1 : 0].push_back(flow.ends[0]);
  }
  // If what moves spans more of the image, it is the pose or the lens that is wrong.
  if (SpreadOf(pixels[1]) > SpreadOf(pixels[0])) return;
  for (size_t end = 0; end < views.size(); ++end) {
    const std::vector<Keypoint>& keypoints = map.FeaturesOf(views[end]).keypoints;
    for (int i = 0; i < std::ssize(keypoints); ++i) {
      if (LiesAmongDynamic(keypoints[i].pixel, flows, end, reach))
        LeaveOut(map, views[end], i, FeatureKind::kDynamic);
    }
  }
}

}  // namespace ekfsfm

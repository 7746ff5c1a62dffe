#include "sfm/objects/object_model.h"

#include <Eigen/LU>

#include "pose/rotation.h"
#include "sfm/matching/patch_alignment.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

cv::Ptr<cv::ORB> MakeOrb(int features) {
  constexpr int kLevels = 6;
  constexpr int kEdge = 19;
  constexpr int kFastThreshold = 10;
  return cv::ORB::create(features, 1.2F, kLevels, kEdge, 0, 2, cv::ORB::HARRIS_SCORE, 31,
                         kFastThreshold);
}

double Facing(const SurfacePoint& surface, const Rigid3& cam_from_object) {
  return surface.normal.dot((cam_from_object.Centre() - surface.position).normalized());
}

// How the pixel moves as a point slides over its tangent plane.
Eigen::Matrix2d PixelBySurface(const SurfacePoint& surface, const Rigid3& cam_from_object,
                               const Camera& camera) {
  Eigen::Matrix<double, 3, 2> tangents;
  const Eigen::Vector3d along = surface.normal.unitOrthogonal();
  tangents << cam_from_object.rotation * along,
      cam_from_object.rotation * surface.normal.cross(along);
  return camera.ProjectJacobian(cam_from_object * surface.position) * tangents;
}

}  // namespace

std::optional<SurfacePoint> ObjectModel::CastPixel(const Rigid3& cam_from_object,
                                                   const Eigen::Vector2d& pixel) const {
  return mesh_.Cast(cam_from_object.Centre(),
                    cam_from_object.rotation.conjugate() * camera_.Unproject(pixel));
}

cv::Rect ObjectModel::BoundsInImage(const Rigid3& cam_from_object, cv::Size size) const {
  constexpr double kMargin = 24;
  const cv::Rect image({}, size);
  Eigen::AlignedBox2d bounds;
  for (int i = 0; i < 8; ++i) {
    const Eigen::Vector3d corner =
        cam_from_object * mesh_.Bounds().corner(static_cast<Eigen::AlignedBox3d::CornerType>(i));
    // A wide lens bends the edges, so the corners do not bound them.
    if (camera_.IsWide() || corner.z() <= 0) return image;
    bounds.extend(camera_.Project(corner).cwiseMax(-1e6).cwiseMin(1e6));
  }
  const Eigen::Array2i low = (bounds.min().array() - kMargin).cast<int>();
  const Eigen::Array2i high = (bounds.max().array() + kMargin).cast<int>();
  return cv::Rect(cv::Point(low.x(), low.y()), cv::Point(high.x(), high.y())) & image;
}

std::vector<ObjectModel::CastKeypoint> ObjectModel::CastKeypoints(
    const cv::Mat& grey, const Rigid3& cam_from_object) const {
  const cv::Rect region = BoundsInImage(cam_from_object, grey.size());
  if (std::min(region.width, region.height) < 16) return {};
  // Coarse, because it only keeps the background from using up the budget.
  constexpr int kMaskCell = 8;
  cv::Mat mask = cv::Mat::zeros(region.size(), CV_8U);
  for (int y = 0; y < region.height; y += kMaskCell) {
    for (int x = 0; x < region.width; x += kMaskCell) {
      if (!CastPixel(cam_from_object, {region.x + x + kMaskCell / 2, region.y + y + kMaskCell / 2}))
        continue;
      mask(cv::Rect(x, y, kMaskCell, kMaskCell) & cv::Rect({}, region.size())) = 255;
    }
  }
  std::vector<cv::KeyPoint> keypoints;
  cv::Mat descriptors;
  MakeOrb(options_.orb_features)->detectAndCompute(grey(region), mask, keypoints, descriptors);
  std::vector<CastKeypoint> cast;
  for (int i = 0; i < std::ssize(keypoints); ++i) {
    keypoints[i].pt += cv::Point2f(region.tl());
    if (const std::optional<SurfacePoint> hit =
            CastPixel(cam_from_object, {keypoints[i].pt.x, keypoints[i].pt.y})) {
      cast.push_back({*hit, keypoints[i], descriptors.row(i)});
    }
  }
  std::ranges::stable_sort(
      cast, [](const auto& a, const auto& b) { return a.keypoint.response > b.keypoint.response; });
  return cast;
}

std::vector<Correspondence> ObjectModel::CastAllKeypoints(const cv::Mat& grey,
                                                          const Rigid3& cam_from_object) const {
  std::vector<Correspondence> points;
  for (const CastKeypoint& cast : CastKeypoints(grey, cam_from_object)) {
    points.push_back(
        {cast.surface.position, {cast.keypoint.pt.x, cast.keypoint.pt.y}, std::ssize(points)});
  }
  return points;
}

bool ObjectModel::IsNewView(const Rigid3& cam_from_object) const {
  const Eigen::Vector3d sight = cam_from_object.Centre() - mesh_.Bounds().center();
  return views_.size() < options_.max_views &&
         std::ranges::none_of(views_, [&](const LearnedView& view) {
           const Eigen::Vector3d known = view.cam_from_object.Centre() - mesh_.Bounds().center();
           return AngleBetween(sight, known) < Radians(options_.new_view_deg) &&
                  std::abs(std::log(sight.norm() / known.norm())) < options_.new_view_log_distance;
         });
}

void ObjectModel::Learn(const cv::Mat& grey, const Rigid3& cam_from_object,
                        std::span<const Correspondence> seen) {
  const cv::Rect region = BoundsInImage(cam_from_object, grey.size());
  const double spacing = std::max(
      5.0, std::sqrt(region.area() / (3.0 * static_cast<double>(options_.points_per_view))));
  std::vector<Eigen::Vector2d> taken;
  for (const Correspondence& match : seen) taken.push_back(match.pixel);

  for (const CastKeypoint& cast : CastKeypoints(grey, cam_from_object)) {
    if (Facing(cast.surface, cam_from_object) < options_.min_facing_to_learn) continue;
    descriptors_.push_back(cast.descriptor);
    described_.push_back(cast.surface.position);
    const Eigen::Vector2d pixel(cast.keypoint.pt.x, cast.keypoint.pt.y);
    if (std::ranges::any_of(taken,
                            [&](const auto& other) { return (other - pixel).norm() < spacing; }))
      continue;
    // A patch that reaches over an edge holds another face or the background, which move otherwise.
    const auto stays_on_face = [&](const Eigen::Vector2d& offset) {
      const std::optional<SurfacePoint> hit =
          CastPixel(cam_from_object, pixel + offset * (WarpedPatch::kSide / 2.0));
      return hit && hit->normal.dot(cast.surface.normal) > 0.8;
    };
    if (!stays_on_face({1, 1}) || !stays_on_face({1, -1}) || !stays_on_face({-1, 1}) ||
        !stays_on_face({-1, -1}))
      continue;
    taken.push_back(pixel);
    landmarks_.push_back({cast.surface, static_cast<int>(views_.size()), pixel});
  }
  views_.push_back({grey.clone(), cam_from_object});
}

bool ObjectModel::IsUsable(const Landmark& landmark, const Rigid3& cam_from_object) const {
  return landmark.failures <
             options_.trial_frames + options_.failures_per_success * landmark.successes &&
         Facing(landmark.surface, cam_from_object) > options_.min_facing_to_measure &&
         camera_.Depth(cam_from_object * landmark.surface.position) > 0;
}

std::vector<Correspondence> ObjectModel::Measure(const cv::Mat& grey,
                                                 const Rigid3& cam_from_object) const {
  const auto measure = [&](size_t id) -> std::optional<Correspondence> {
    const Landmark& landmark = landmarks_[id];
    if (!IsUsable(landmark, cam_from_object)) return std::nullopt;
    const LearnedView& view = views_[landmark.view];
    const Eigen::Matrix2d warp =
        PixelBySurface(landmark.surface, view.cam_from_object, camera_) *
        PixelBySurface(landmark.surface, cam_from_object, camera_).inverse();
    if (!(warp.norm() < options_.max_patch_stretch &&
          warp.inverse().norm() < options_.max_patch_stretch))
      return std::nullopt;
    const std::optional<WarpedPatch> patch = WarpedPatch::Sample(view.grey, landmark.pixel, warp);
    const std::optional<AlignedPatch> found =
        patch ? patch->AlignIn(grey, camera_.Project(cam_from_object * landmark.surface.position),
                               options_.patch_reach)
              : std::nullopt;
    if (!found || found->correlation < options_.min_patch_correlation) return std::nullopt;
    return Correspondence{landmark.surface.position, found->pixel, static_cast<std::int64_t>(id)};
  };
  std::vector<std::optional<Correspondence>> found(landmarks_.size());
  ForEachIndex(
      found.size(), [&](size_t id) { found[id] = measure(id); }, 64);
  std::vector<Correspondence> matches;
  for (const auto& match : found) {
    if (match) matches.push_back(*match);
  }
  return matches;
}

std::vector<Correspondence> ObjectModel::Recognise(const cv::Mat& grey) const {
  std::vector<cv::KeyPoint> keypoints;
  cv::Mat descriptors;
  MakeOrb(2 * options_.orb_features)->detectAndCompute(grey, cv::noArray(), keypoints, descriptors);
  if (keypoints.empty() || described_.empty()) return {};
  const int stride = descriptors_.rows / options_.max_searched + 1;
  const cv::Mat searched(descriptors_.rows / stride, descriptors_.cols, CV_8U, descriptors_.data,
                         descriptors_.step * stride);
  std::vector<std::vector<cv::DMatch>> nearest;
  cv::BFMatcher(cv::NORM_HAMMING).knnMatch(searched, descriptors, nearest, 2);
  std::vector<Correspondence> matches;
  for (const std::vector<cv::DMatch>& pair : nearest) {
    if (pair.size() < 2 ||
        pair[0].distance > std::min(options_.max_hamming, options_.max_ratio * pair[1].distance))
      continue;
    const cv::KeyPoint& keypoint = keypoints[pair[0].trainIdx];
    matches.push_back({.point = described_[static_cast<size_t>(pair[0].queryIdx) * stride],
                       .pixel = {keypoint.pt.x, keypoint.pt.y}});
  }
  return matches;
}

void ObjectModel::Review(const Rigid3& cam_from_object, std::span<const Correspondence> seen) {
  for (Landmark& landmark : landmarks_)
    landmark.failures += IsUsable(landmark, cam_from_object) ? 1 : 0;
  for (const Correspondence& match : seen) {
    ++landmarks_[match.point_id].successes;
    --landmarks_[match.point_id].failures;
  }
}

}  // namespace ekfsfm

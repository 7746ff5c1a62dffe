#include "sfm/frontend/flow_source.h"

#include "pose/statistics.h"
#include "sfm/features/picture.h"

namespace ekfsfm {

FlowSource::FlowSource(const Map& map, ViewId view, const cv::Mat& image,
                       const RegistrationOptions::Flow& options)
    : view_(view), size_(image.size()), matches_(map.MatchesOf(view)) {
  // Points with more than two views have been confirmed.
  std::stable_partition(matches_.begin(), matches_.end(), [&](const PointMatch& match) {
    return map.Point(match.point).track.size() > 2;
  });
  matches_.resize(std::min(matches_.size(), options.points));
  min_inliers_ = std::max(options.min_inliers, ShareOf(matches_.size(), options.min_inlier_share));

  const ReducedImage reduced(ToGrey(image), options.resolution);
  halvings_ = reduced.halvings;
  const KltImage pyramid(reduced.grey, options.klt.levels, halvings_);
  patches_.reserve(matches_.size());
  for (const PointMatch& match : matches_)
    patches_.emplace_back(pyramid, map.KeypointOf({view, match.keypoint}).Pixel(), options.klt);
}

KltImage FlowSource::Prepare(const cv::Mat& image, int levels) const {
  cv::Mat grey = ToGrey(image);
  for (int i = 0; i < halvings_; ++i) grey = Halved(grey);
  return {grey, levels, halvings_};
}

std::optional<Eigen::Vector2d> FlowSource::Find(size_t match, const KltImage& image,
                                                const Image& viewer,
                                                const Eigen::Vector3d& in_cam) const {
  const std::optional<Eigen::Vector2d> guess = viewer.ProjectIntoImage(in_cam);
  return guess ? patches_[match].FindIn(image, *guess) : std::nullopt;
}

}  // namespace ekfsfm

#pragma once

#include "sfm/frontend/registration_options.h"

namespace ekfsfm {

// The points of one registered view, ready for KLT to follow into later frames. It keeps nothing
// of the image or the map, so any thread may use it.
class FlowSource {
 public:
  FlowSource(const Map& map, ViewId view, const cv::Mat& image,
             const RegistrationOptions::Flow& options);

  [[nodiscard]] ViewId Origin() const { return view_; }
  [[nodiscard]] const std::vector<PointMatch>& Matches() const { return matches_; }
  // The fewest inliers on which a followed pose is believed.
  [[nodiscard]] size_t MinInliers() const { return min_inliers_; }

  // Only an image of the source's size can be followed into.
  [[nodiscard]] bool Suits(const cv::Mat& image) const { return image.size() == size_; }
  // With fewer `levels`, the guesses must be closer.
  [[nodiscard]] KltImage Prepare(const cv::Mat& image, int levels) const;

  // Where one of Matches() is, if it is found near where `viewer` projects `in_cam`.
  [[nodiscard]] std::optional<Eigen::Vector2d> Find(size_t match, const KltImage& image,
                                                    const Image& viewer,
                                                    const Eigen::Vector3d& in_cam) const;

 private:
  ViewId view_;
  cv::Size size_;
  int halvings_ = 0;
  std::vector<PointMatch> matches_;
  std::vector<KltPatch> patches_;
  size_t min_inliers_ = 0;
};

}  // namespace ekfsfm

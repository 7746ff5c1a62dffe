#pragma once

#include <opencv2/features2d.hpp>
#include <span>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/correspondence.h"
#include "ekfsfm/pose/rigid.h"
#include "sfm/objects/mesh.h"
#include "sfm/objects/tracking_options.h"

namespace ekfsfm {

// What the object looks like: ORB keypoints cast onto the mesh, and the views that they came from.
class ObjectModel {
 public:
  ObjectModel(Mesh mesh, const Camera& camera, const ObjectModelOptions& options)
      : mesh_(std::move(mesh)), camera_(camera), options_(options) {}

  // The ORB keypoints that fall on the mesh, with no further choice among them.
  [[nodiscard]] std::vector<Correspondence> CastAllKeypoints(const cv::Mat& grey,
                                                             const Rigid3& cam_from_object) const;

  // Whether the pose is unlike every view learned so far.
  [[nodiscard]] bool IsNewView(const Rigid3& cam_from_object) const;

  // Adds points wherever `seen` has none.
  void Learn(const cv::Mat& grey, const Rigid3& cam_from_object,
             std::span<const Correspondence> seen);

  // Aligns the original patch of each point that faces the camera. These matches do not drift.
  [[nodiscard]] std::vector<Correspondence> Measure(const cv::Mat& grey,
                                                    const Rigid3& cam_from_object) const;

  // Matches ORB descriptors over the whole image. Many of these matches are wrong.
  [[nodiscard]] std::vector<Correspondence> Recognise(const cv::Mat& grey) const;

  // Forgets points that keep failing where others hold, such as those learned on a hand.
  void Review(const Rigid3& cam_from_object, std::span<const Correspondence> seen);

  [[nodiscard]] const Mesh& Surface() const { return mesh_; }

 private:
  struct LearnedView {
    cv::Mat grey;
    Rigid3 cam_from_object;
  };
  struct Landmark {
    SurfacePoint surface;
    int view = 0;
    Eigen::Vector2d pixel;
    int successes = 0;
    int failures = 0;
  };
  struct CastKeypoint {
    SurfacePoint surface;
    cv::KeyPoint keypoint;
    cv::Mat descriptor;
  };

  [[nodiscard]] std::vector<CastKeypoint> CastKeypoints(const cv::Mat& grey,
                                                        const Rigid3& cam_from_object) const;
  [[nodiscard]] std::optional<SurfacePoint> CastPixel(const Rigid3& cam_from_object,
                                                      const Eigen::Vector2d& pixel) const;
  [[nodiscard]] bool IsUsable(const Landmark& landmark, const Rigid3& cam_from_object) const;
  [[nodiscard]] cv::Rect BoundsInImage(const Rigid3& cam_from_object, cv::Size size) const;

  Mesh mesh_;
  Camera camera_;
  ObjectModelOptions options_;
  std::vector<LearnedView> views_;
  std::vector<Landmark> landmarks_;
  // For recognition: a row of descriptor for each position.
  cv::Mat descriptors_;
  std::vector<Eigen::Vector3d> described_;
};

}  // namespace ekfsfm

#pragma once

#include <opencv2/core.hpp>
#include <vector>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// A rectangle with a random texture, seen from both sides.
class Panel {
 public:
  Panel(Eigen::Vector3d corner, Eigen::Vector3d across, Eigen::Vector3d down,
        double texels_per_unit, std::uint32_t seed);

  // Draws where the panel is nearer than `inverse_depth`, and updates that. Ignores distortion.
  void Draw(const Camera& camera, const Rigid3& cam_from_world, cv::Mat3b& image,
            cv::Mat1f& inverse_depth) const;

 private:
  [[nodiscard]] cv::Rect BoundsInImage(const Camera& camera, const Rigid3& cam_from_world,
                                       cv::Size size) const;
  [[nodiscard]] cv::Vec3f Sample(float u, float v, int level) const;

  Eigen::Vector3d corner_;
  Eigen::Vector3d across_;
  Eigen::Vector3d down_;
  // Each level has half the size of the one before.
  std::vector<cv::Mat3b> texture_;
};

// Adds the six faces of a box, from its own origin to `size`.
void AddBox(const Rigid3& world_from_box, const Eigen::Vector3d& size, double texels_per_unit,
            std::uint32_t seed, std::vector<Panel>& panels);

// Draws over `image`, hiding only one another.
void DrawPanels(const std::vector<Panel>& panels, const Camera& camera,
                const Rigid3& cam_from_world, cv::Mat3b& image);

// What a lens and a sensor add: slight blur, and noise of `sigma` grey levels.
void AddCameraEffects(cv::Mat3b& image, double sigma, std::uint32_t seed);

}  // namespace ekfsfm

#pragma once

#include <optional>

#include "ekfsfm/pose/camera.h"
#include "io/file.h"

namespace ekfsfm {

struct Calibration {
  Camera camera;
  // The images that it was made for, where the file says so.
  int width = 0;
  int height = 0;
};

// From "fx,fy,cx,cy[,k1,k2,p1,p2[,k3]]". Nothing if the text is not a list of numbers. Throws
// std::invalid_argument if it is one, but not of that form.
std::optional<Camera> ParseCameraNumbers(std::string_view text);

// A 3x3 matrix, a list as above, or a Middlebury, Strecha, KITTI, OpenCV, ROS or COLMAP file.
// `kitti_camera` picks among the cameras of a KITTI file.
Calibration ParseCalibration(std::string_view bytes, const Path& path, int kitti_camera = 0);

// Also takes the folder of a COLMAP model. `images` is a folder such as KITTI's image_2.
Calibration ReadCalibration(const Path& path, const Path& images = {});

// K.txt, calib.txt or *_par.txt, in this folder or else the one above.
std::optional<Path> FindCalibration(const Path& folder);

// Why the calibration seems to be for images of another size, if it does.
std::optional<std::string> CheckImageSize(const Calibration& calibration, int width, int height);

std::string FormatCameraMatrix(const Camera& camera);

}  // namespace ekfsfm

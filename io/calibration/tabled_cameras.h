#pragma once

#include "io/calibration/calibration.h"
#include "io/text/text_table.h"

namespace ekfsfm {

// From numbers that are told by their place or their column: a matrix, a list, or the file of
// Middlebury, Strecha, KITTI or DSO.
std::optional<Calibration> CameraFromTable(const TextTable& table, const Shots& shots);

}  // namespace ekfsfm

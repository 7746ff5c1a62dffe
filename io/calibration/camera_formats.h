#pragma once

#include "io/calibration/calibration.h"
#include "io/text/entries.h"
#include "io/text/text_table.h"

// The forms that a calibration may have, each read by a file of its own.
namespace ekfsfm {

// From values that have names. Nothing if none of them is a focal length or a camera matrix.
std::optional<Calibration> CameraFromEntries(const std::vector<Entry>& entries, const Path& path,
                                             const Shots& shots);

// One calibration, or all the cameras of a chunk. Nothing if the text is not Metashape's XML.
std::optional<Calibration> ParseMetashapeCameras(const std::string& text, const Path& path,
                                                 const Shots& shots);

// From numbers that are told by their place or their column: a matrix, a list, or the file of
// Middlebury, Strecha, KITTI or DSO.
std::optional<Calibration> CameraFromTable(const TextTable& table, const Shots& shots);

}  // namespace ekfsfm

#pragma once

#include <string>

namespace ekfsfm {

// Makes a TIFF say that its first image is upright as stored, since OpenCV would turn it. Leaves a
// damaged one as it is.
void ClearTiffOrientation(std::string& bytes);

}  // namespace ekfsfm

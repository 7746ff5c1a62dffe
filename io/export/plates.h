#pragma once

#include "io/export/shot.h"
#include "io/results/output_folder.h"

namespace ekfsfm {

// Stages plate_NUMBER.jpg for each key, as the shot's camera would have taken it, and the ST-map
// that leads back: stmap.png, or stmap_NUMBER.png if the frames differ in it. Throws FileError.
void WritePlates(const Shot& shot, const FrameOrigins& origins, OutputFolder& out);

}  // namespace ekfsfm

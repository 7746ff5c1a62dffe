#pragma once

#include "sfm/features/chroma.h"

namespace ekfsfm {

// A decoded image of 8 bits: BGR, or grey with or without chroma.
struct Picture {
  cv::Mat image;
  Chroma chroma = {};
  // Zero where the image is mostly transparent. Empty if it is nowhere.
  cv::Mat mask = {};
};

// How a reader passes on a picture that is stored as grey and chroma. Unwanted chroma may be left
// out, where that saves time.
enum class Colours { kMerged, kApart, kUnwanted };

// What a file's metadata says that its pixels show.
enum class Projection {
  kUnstated,
  kSphere,         // All of it, equirectangular.
  kOtherPanorama,  // A part of one, two of them, or a cube map.
};

}  // namespace ekfsfm

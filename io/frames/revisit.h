#pragma once

#include <functional>
#include <span>
#include <string>

#include "io/frames/frame_source.h"

namespace ekfsfm {

// Where the frames of a finished run can be read again.
struct FrameOrigins {
  // A video, or the folder that the names lead from.
  Path source;
  bool is_video = false;
  std::span<const std::string> names;
  // Where one is given, it goes before the source.
  std::span<const Path> files = {};
};

// Loads the `wanted` frames, which are indices into the names, and calls `visit` with each one's
// place in `wanted`, on several threads. It also gets those that have a problem, without an image.
void RevisitFrames(const FrameOrigins& origins, std::span<const int> wanted, Colours colours,
                   const std::function<void(size_t, const SourceFrame&)>& visit);

// Why a frame that was loaded cannot be the one that had this size. Empty if it can.
std::string MismatchOf(const SourceFrame& frame, int width, int height);

}  // namespace ekfsfm

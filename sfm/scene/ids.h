#pragma once

namespace ekfsfm {

// A view is one image, with the frame that it belongs to.
using ViewId = int;
using PointId = int;
constexpr int kNone = -1;

}  // namespace ekfsfm

#pragma once

#include <vector>

#include "ekfsfm/pose/correspondence.h"
#include "io/base/file.h"

namespace ekfsfm {

struct MatchedFrame {
  double time = 0;
  std::vector<Correspondence> matches;
};

// "time,point_id,x,y,z,u,v[,sigma]". Rows of one time are a frame. NaN and empty cells are passed
// on for the filter to skip, and time that runs backwards is an error.
std::vector<MatchedFrame> ParseMatches(std::string_view bytes, const Path& path);

// "x y z u v", a line to a point.
std::vector<Correspondence> ParseCorners(std::string_view bytes, const Path& path);

}  // namespace ekfsfm

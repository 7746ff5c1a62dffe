#pragma once

#include "sfm/util/stopwatch.h"

namespace ekfsfm {

// What the parts of a pipeline count as they work.
struct MappingStatistics {
  // Frames for which RANSAC P3P supplied the filter's linearisation point.
  int assisted = 0;
  int restarts = 0;
  int relocalisations = 0;
  int followed_by_flow = 0;
  int loops = 0;
  int merges = 0;
  // Views placed by two-view geometry, and edges that the audit undid.
  int placed_by_pair = 0;
  int cuts = 0;

  struct Seconds {
    double features = 0;
    double start = 0;
    double registration = 0;
    double triangulation = 0;
    double loops = 0;
    double refinement = 0;
    double sensors = 0;

    Seconds& operator+=(const Seconds& other) {
      for (const auto stage :
           {&Seconds::features, &Seconds::start, &Seconds::registration, &Seconds::triangulation,
            &Seconds::loops, &Seconds::refinement, &Seconds::sensors})
        this->*stage += other.*stage;
      return *this;
    }
  } seconds;
};

}  // namespace ekfsfm

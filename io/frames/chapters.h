#pragma once

#include "io/codecs/codecs.h"
#include "io/frames/frame_source.h"

namespace ekfsfm {

// A camera ends a long video's file at a few gigabytes, and goes on in the next.
void SortChapters(std::vector<std::string>& names);

SourceDescription::Recorded RecordedOf(const VideoFacts& facts);

struct JoinedChapters {
  std::unique_ptr<VideoReader> reader;
  // For each file, in seconds.
  std::vector<double> starts = {};
  // The files that begin another recording.
  std::vector<std::string> after_pauses = {};
};

// As one video, which has the first one's facts but for its length. Throws FileError.
JoinedChapters JoinChapters(const std::vector<Path>& files);

}  // namespace ekfsfm

#pragma once

#include "ekfsfm/io/reconstruct.h"
#include "ekfsfm/sfm/saved_map.h"

// Saved maps as files, and the runs that use them. All of these throw FileError for what cannot be
// read or written, and std::invalid_argument for options that do not fit together.
namespace ekfsfm {

// `path` is a map's file, or a result's folder that holds one.
SavedMap ReadMap(const Path& path);

// The file appears whole or not at all. It replaces an earlier map, and never any other file.
void WriteMap(const SavedMap& map, const Path& file);

// Makes a map of a COLMAP model, or of a result that has none, by describing its points from its
// images. `images` is their folder or their video. Unless given, it is sought where COLMAP and our
// results have it.
SavedMap ImportMap(const Path& model, const Path& images = {});

// Those without a comment are as in ReconstructOptions.
struct LocalizeOptions {
  // As ImportMap() takes it.
  Path map_images = {};
  std::uint32_t seed = 0;
  int threads = 0;
  std::optional<double> readout = {};
  Path ground_truth = {};
  std::optional<Alignment> alignment = {};
  Path out = {};
  WriteOptions write = {};
  bool save_frames = false;
  std::function<void(const Progress&)> on_progress = {};
  std::function<bool()> cancelled = {};
};

// Follows a capture through a map, in the map's world. `map` is anything that ReadMap() or
// ImportMap() takes. The result has the capture's frames, and the points that they see.
//
//   const Result result = Localize(Capture("later.mp4"), "walk", {.out = "later"});
//
// Throws NoModelError if no frame gets a pose.
Result Localize(Capture capture, const Path& map, const LocalizeOptions& options = {});

// As in ReconstructOptions.
struct MergeOptions {
  std::uint32_t seed = 0;
  int threads = 0;
  Path ground_truth = {};
  std::optional<Alignment> alignment = {};
  Path out = {};
  WriteOptions write = {};
  bool save_map = true;
  std::function<void(const FinishingStep&)> on_finishing = {};
};

// Joins saved maps where they overlap, and adjusts the whole. Those that do not overlap stay models
// of their own, with a warning. Throws NoModelError if none of them holds a model.
Result Merge(const std::vector<Path>& maps, const MergeOptions& options = {});

// For a long capture that is mapped in chunks, perhaps on many machines. Each chunk goes through
// MapChunk(), neighbours through JoinChunks() as often as one likes, and the rest through Merge().
struct ChunkOptions {
  // How many frames at each end it has in common with its neighbours.
  int overlap = 0;
  // Of the whole capture's frames. The chunk is thinned so that the whole is as a long capture's.
  double share = 1;
};

// Writes nothing. A chunk that gives no model still gives a map, of frames without a pose.
SavedMap MapChunk(Capture capture, const ChunkOptions& chunk,
                  const ReconstructOptions& options = {});

// Of `options`, only the seed and the threads count.
SavedMap JoinChunks(const std::vector<Path>& maps, const ChunkOptions& chunk,
                    const MergeOptions& options = {});

// Throws what a run would before its work: the folder is unwritable, or holds an earlier result or
// files in the way.
void CheckResultFolder(const Path& folder, const WriteOptions& options = {});

}  // namespace ekfsfm

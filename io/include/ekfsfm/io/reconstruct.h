#pragma once

#include <cstdint>
#include <functional>

#include "ekfsfm/io/capture.h"
#include "ekfsfm/io/result.h"
#include "ekfsfm/io/world.h"
#include "ekfsfm/sfm/glimpse.h"

namespace ekfsfm {

struct Progress {
  enum class Stage {
    kMapping,     // Once after each frame.
    kFinishing,   // Frames left over are tried again, and everything is refined.
    kDensifying,  // As each step of a dense cloud or a mesh begins, and after each of its items.
  };

  Stage stage = Stage::kMapping;
  // Frames so far, and Capture::FrameCount(). While densifying, the step's items.
  int done = 0;
  int total = 0;
  // While mapping: the frame's name, and what Mapper::Add() would return for it. While densifying,
  // the step's name.
  std::string name = {};
  PoseEstimate pose = {};
};

// A step after the last frame, as it begins.
struct FinishingStep {
  // In a few words, such as "global bundle adjustment".
  std::string task;
  // The steps before it, and all that are known of so far.
  int done = 0;
  int total = 0;
};

// The surface of the largest model. docs/dense.md describes each option.
struct DenseOptions {
  [[nodiscard]] bool IsWanted() const { return cloud || mesh; }

  // Writes dense.ply.
  bool cloud = false;
  // Writes that, mesh.ply and mesh.glb.
  bool mesh = false;
  // Multiplies the width and the height of the depth maps. From 1/8 to 2.
  double detail = 1;
  // The mesh of an orbit holds only the object in its middle.
  bool crop = true;
  // The mesh is one closed surface. What no view has seen is spanned by the least area.
  bool watertight = false;
};

struct ReconstructOptions {
  Preset preset = Preset::kDefault;
  // Bundle adjustment and loop closure. Unless set, on with the default preset and off with the
  // paper's.
  std::optional<bool> refine = {};
  // The result keeps the input's order, whichever was followed.
  Order order = Order::kAuto;
  // For comparisons: a method by the name that --registration takes, and OpenCV's
  // SIFT.
  std::string registration = "ekfpnp";
  bool opencv_sift = false;
  // The same input and seed give the same result, whatever the threads.
  std::uint32_t seed = 0;
  // Zero uses every core. OpenCV's own loops follow cv::setNumThreads().
  int threads = 0;

  // True poses to compare with, in any form that ReadTrajectory() takes.
  Path ground_truth = {};
  // Unless set, kSim3, or kNone for a start from the truth.
  std::optional<Alignment> alignment = {};
  // Starts from the first two true poses, as the paper does.
  bool start_from_truth = false;

  // A folder to write the result to. Unlike Result::Write(), this finds a clash before the work.
  Path out = {};
  WriteOptions write = {};
  // Also writes the frames, into `out`/images.
  bool save_frames = false;

  // These two are called one at a time and in order, but on any thread. What they throw ends the
  // run, and comes out of Reconstruct().
  std::function<void(const Progress&)> on_progress = {};
  // Asked before the first frame and after each. Once it says yes, the frames so far are finished
  // as a partial result. A stream has no other end, so its result is whole. It is also asked while
  // a stream is silent.
  std::function<bool()> cancelled = {};

  // As Shutter has it, and zero for a global one. Unless set, it is estimated for video.
  std::optional<double> readout = {};
  // Also writes the largest model as undistorted pinhole views, into `out`/pinhole.
  bool save_pinhole_views = false;
  // As Mapper::Options has it: `on_progress` gets each frame's pose at once, and mapping runs
  // behind. Unless set, on for a stream alone.
  std::optional<bool> live = {};
  // Called as `on_progress` is, after its kFinishing.
  std::function<void(const FinishingStep&)> on_finishing = {};
  // Called after each frame has been mapped for the first time, on any thread. If `live`, that is
  // later than its `on_progress`, and may be during another frame's.
  std::function<void(const Glimpse&)> on_glimpse = {};
  // Keeps the map for Result::Map(), and writes it with the result, as map.sqlite.
  bool save_map = false;

  WorldOptions world = {};
  // It needs `out`. If it is cancelled, the sparse result is written without it.
  DenseOptions dense = {};
};

// The frames gave no model. Cause() says why, and what to try.
class NoModelError : public FileError {
 public:
  NoModelError(const Path& input, const std::string& cause, std::vector<std::string> warnings)
      : FileError(input, cause), warnings_(std::move(warnings)) {}

  [[nodiscard]] const std::vector<std::string>& Warnings() const { return warnings_; }

 private:
  std::vector<std::string> warnings_;
};

// Maps a whole capture, decoding and extracting ahead on the other cores. Prints nothing.
//
//   const Result result = Reconstruct(Capture("images"));
//   result.Write("result");
//
// Throws NoModelError, FileError for what cannot be read or written, std::invalid_argument for
// options that do not fit together, and std::runtime_error for an alignment that is not built in.
Result Reconstruct(Capture capture, const ReconstructOptions& options = {});

}  // namespace ekfsfm

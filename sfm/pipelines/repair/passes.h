#pragma once

#include "sfm/pipelines/pipeline.h"

namespace ekfsfm {

// The frames that a first pass has mapped, numbered as it had them, to be read again.
class FrameReplay {
 public:
  using Extract = std::function<Features(const MappingFrame&)>;

  virtual ~FrameReplay() = default;

  // All of them in order, with any IMU's samples. False if it is cancelled or they have changed.
  virtual bool FeedTo(Pipeline& pipeline) = 0;
  // One photograph, with its features in place of its pixels. Safe from any thread.
  virtual MappingFrame Describe(int frame, const Extract& extract) = 0;
  virtual bool IsCancelled() = 0;

  // As FixesByPath, but by frame. Empty without GPS.
  virtual std::vector<std::optional<Fix>> FixesBy(std::span<const std::optional<Rigid3>> path) = 0;
  // The pass that asked for those last has given the result, so later frames come with its fixes.
  virtual void KeepLastFixes() = 0;
};

struct RepairOptions {
  enum class Source { kStream, kVideo, kPhotographs };

  // Off, the first pass stands.
  bool enabled = true;
  Source source = Source::kPhotographs;
  Order order = Order::kAuto;
  // The camera that the first pass began with, if nothing had told its focal length.
  std::optional<Camera> guess = {};
  bool keeps_map = false;
};

// The pass that gave the result.
struct BestPass : Conclusion {
  // Whether KLT followed most frames, as it does in video.
  [[nodiscard]] bool IsMostlyFollowed() const {
    return 2 * std::ptrdiff_t{statistics.followed_by_flow} > std::ssize(result.frames);
  }

  // Its own counts, and the seconds of all passes.
  MappingStatistics statistics = {};
  int passes = 0;
  // It owes nothing to the frames' given order.
  bool order_was_found = false;
  // A warning that no later merge can clear, or nothing.
  std::string lasting_doubt = {};
  // By frame.
  std::vector<ViewId> view_of = {};
  std::optional<StoredMap> map = {};
};

// Maps a capture as often as it takes.
//
//   const BestPass best = Passes(frames, mapping, {}).Finish(pipeline);
class Passes {
 public:
  // `mapping` is what the first pass was made with.
  Passes(FrameReplay& frames, const MappingOptions& mapping, const RepairOptions& options)
      : frames_(frames), mapping_(mapping), options_(options) {}

  // For a pipeline that has had all the frames. `on_repair` is told of each further step.
  BestPass Finish(Pipeline& first, const OnStep& on_step = {},
                  const std::function<void(const char* task)>& on_repair = {}) &&;

 private:
  // `view_of` is by frame, and empty if they were mapped in their own order.
  FinishedMap FinishPass(Pipeline& pipeline, std::vector<ViewId>& view_of,
                         const OnStep& on_step = {});
  void Keep(const Pipeline& pipeline, FinishedMap pass, std::vector<ViewId> view_of);
  void TryOtherStarts();
  void MapAgain();

  FrameReplay& frames_;
  MappingOptions mapping_;
  RepairOptions options_;
  BestPass best_;
};

// For another pass, which starts from the camera of `earlier` and goes on estimating all of it.
MappingOptions CarryingOn(MappingOptions options, const Reconstruction& earlier);

// Over a short baseline or with a wrong focal length, one geometry can fit both the scene and a
// large moving object. All later matches are then chosen to fit it, so no bundle adjustment leaves
// it. Whether the pass shows the signs of that.
bool IsStartInDoubt(const BestPass& pass, const RefinementOptions& options,
                    bool is_focal_length_guessed);

// Whether their largest models hold nearly the same frames, turned the same ways.
bool AreAlike(const Reconstruction& one, const Reconstruction& other);

// By the frames of its largest model, over the variance of that model's pixels.
bool IsClearlyBetter(const Reconstruction& one, const Reconstruction& other);

// Whether photographs are worth mapping again: with the features of warped views too, with the
// camera that was found, and in a better order if the given one is of no use.
bool NeedsSecondPass(const BestPass& first, Order order);

}  // namespace ekfsfm

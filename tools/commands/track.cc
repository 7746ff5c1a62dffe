#include <gflags/gflags.h>

#include "io/geometry/matches.h"
#include "io/geometry/ply.h"
#include "io/report/thumbnails.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"
#include "sfm/features/extractor.h"
#include "sfm/objects/first_pose.h"
#include "tools/cli/console.h"
#include "tools/cli/flags.h"
#include "tools/cli/pose_results.h"
#include "tools/render/overlay.h"

DEFINE_string(object_mesh, "", "The object's shape, as an ASCII or binary PLY.");
DEFINE_string(box, "", "In place of a mesh, a box from the origin to (W, D, H).");
DEFINE_string(
    corners, "",
    "Four or more lines of 'x y z u v': points of the mesh and their pixels in the first frame.");
DEFINE_bool(no_overlay, false, "Do not write overlay.mp4.");

namespace ekfsfm {
namespace {

Mesh MeshFromFlags() {
  if (FLAGS_object_mesh.empty() == FLAGS_box.empty())
    throw UsageError("track needs either --mesh PLY or --box W,D,H");
  if (!FLAGS_object_mesh.empty())
    return ParseMeshPly(ReadFile(FLAGS_object_mesh), FLAGS_object_mesh);
  std::string spaced = FLAGS_box;
  std::replace(spaced.begin(), spaced.end(), ',', ' ');
  const std::vector<std::string> words = SplitWords(spaced);
  Eigen::Vector3d size = Eigen::Vector3d::Zero();
  for (int i = 0; i < 3 && words.size() == 3; ++i) size[i] = ParseNumber(words[i]).value_or(0);
  if (!size.allFinite() || size.minCoeff() <= 0)
    throw UsageError("--box is three positive lengths, W,D,H");
  return Mesh::Box(size);
}

Rigid3 FirstPose(const Mesh& mesh, const Camera& camera) {
  try {
    return PoseFromCorners(ParseCorners(ReadFile(FLAGS_corners), FLAGS_corners), mesh, camera);
  } catch (const std::invalid_argument& error) {
    throw FileError(FLAGS_corners, error.what());
  }
}

void TrackFrames(FrameSource& source, ObjectTracker& tracker, std::optional<OverlayVideo>& overlay,
                 PoseResults& results) {
  ProgressBar progress("Tracking", source.Description().frames);
  while (!(results.partial = WasInterrupted())) {
    std::optional<SourceFrame> frame = Timed(results.seconds["decode"], [&] {
      std::optional<SourceFrame> next = source.Next();
      if (next) source.Load(*next);
      return next;
    });
    if (!frame) break;
    PoseEstimate pose;
    pose.time = frame->time;
    if (const cv::Size usual = source.Description().size;
        !frame->image.empty() && frame->size != usual) {
      frame->problem = fmt::format("it is {}x{}, but the other frames are {}x{}", frame->size.width,
                                   frame->size.height, usual.width, usual.height);
      frame->image.release();
    }
    if (frame->image.empty()) {
      if (results.estimates.empty())
        throw FileError(frame->file.empty() ? Path(results.input) : frame->file, frame->problem);
      results.warnings.push_back(fmt::format("{}: skipped: {}", frame->name, frame->problem));
    } else {
      pose = Timed(results.seconds["tracking"],
                   [&] { return tracker.Track(ToGrey(frame->image), frame->time); });
      if (overlay) Timed(results.seconds["overlay"], [&] { overlay->Add(frame->image, pose); });
    }
    const bool is_shown =
        !frame->image.empty() &&
        GetsThumbnail(static_cast<int>(results.estimates.size()), source.Description().frames);
    results.thumbnails.push_back(is_shown ? MakeThumbnail(frame->image, frame->chroma) : "");
    results.estimates.push_back(pose);
    results.names.push_back(frame->name);
    results.AddPoints(tracker.Points());
    progress.Advance();
  }
}

int RunTrack(const std::vector<std::string>& operands) {
  const std::string& input = operands[0];
  PoseResults results{.command = "track", .input = input};
  const RegistrationMethod method = RegistrationFlag();
  TrackingOptions options{PresetFlag(), method.baseline, FLAGS_seed};
  options.robust.filter.parts = method.parts;
  const Mesh mesh = MeshFromFlags();
  const std::unique_ptr<FrameSource> source = OpenFrames(input, {});
  const SourceDescription& description = source->Description();
  results.Use(ChooseCamera(description, CameraFlag()));
  const std::unique_ptr<ObjectTracker> tracker =
      MakeObjectTracker(mesh, results.camera, FirstPose(mesh, results.camera), options);

  OutputFolder out(FLAGS_out, FLAGS_overwrite, PoseResultFileNames(), description.files);
  out.Spare({FLAGS_camera, FLAGS_corners, FLAGS_object_mesh});
  std::optional<OverlayVideo> overlay;
  if (!FLAGS_no_overlay)
    overlay.emplace(out.Stage("overlay.mp4"), description, *tracker, results.camera);
  CatchInterrupts();
  TrackFrames(*source, *tracker, overlay, results);
  if (overlay) overlay->Close();

  const auto lost =
      std::count_if(results.estimates.begin(), results.estimates.end(),
                    [](const auto& pose) { return pose.status == PoseStatus::kNoPose; });
  if (lost > 0)
    results.warnings.push_back(
        fmt::format("the object was lost in {} frames, which have no pose", lost));
  if (results.partial) results.warnings.emplace_back("interrupted, so the result is partial");
  results.warnings.insert(results.warnings.end(), description.warnings.begin(),
                          description.warnings.end());
  results.no_pose_reason = "the object was not found";
  results.settings = {
      {"preset", FLAGS_preset}, {"registration", FLAGS_registration}, {"seed", FLAGS_seed}};
  WritePoseResults(results, out);
  return kExitDone;
}

}  // namespace

Command TrackCommand() {
  return {"track",
          "Follow an object of known shape through a video",
          "VIDEO",
          "VIDEO may also be an image folder. Poses are the camera's, in the object's frame.",
          "ekfsfm track box.mp4 --box 25.8,18.9,7.5 --corners corners.txt --camera K.txt --out box",
          {{.name = "mesh", .value = "PLY", .variable = "object_mesh"},
           {"box", "W,D,H"},
           {"corners", "FILE", true},
           {"camera", "FILE|NUMBERS", true},
           {"lens", "auto|LENS"},
           {"out", "DIR", true},
           {"overwrite"},
           {"no-overlay"},
           {"preset", "default|paper"},
           {"registration", "METHOD"},
           {"threads", "N"},
           {"seed", "N"},
           {"verbose", "N"}},
          RunTrack};
}

}  // namespace ekfsfm

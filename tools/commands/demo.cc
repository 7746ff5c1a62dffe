#include <gflags/gflags.h>

#include "io/calibration/calibration.h"
#include "io/images/jpeg_file.h"
#include "io/poses/trajectory_writer.h"
#include "io/results/output_folder.h"
#include "sfm/util/parallel.h"
#include "tools/cli/console.h"
#include "tools/cli/flags.h"
#include "tools/cli/run_on_console.h"
#include "tools/render/scenes.h"

DEFINE_string(scene, "orbit",
              "Photographs round some blocks, a video round a corridor, or a box for 'track'.");
DEFINE_uint32(frames, 0, "How many to render. The defaults are 48, 1000 and 573.");
DEFINE_bool(render_only, false, "Stop after writing the images. The box scene always does.");

namespace ekfsfm {
namespace {

void WriteScene(const Scene& scene, OutputFolder& out) {
  constexpr size_t kBatch = 16;
  const size_t count = scene.cam_from_world.size();
  ProgressBar progress("Rendering", static_cast<int>(count));
  std::vector<PoseEstimate> truth;
  for (size_t first = 0; first < count; first += kBatch) {
    std::vector<std::string> files(std::min(kBatch, count - first));
    ForEachIndex(
        files.size(),
        [&](size_t i) { files[i] = EncodeJpeg(scene.render(static_cast<int>(first + i))); }, 1);
    for (const std::string& file : files) {
      out.Write(fmt::format("images/{:06}.jpg", truth.size()), file);
      truth.push_back({.time = static_cast<double>(truth.size()),
                       .cam_from_world = scene.cam_from_world[truth.size()]});
      progress.Advance();
    }
  }
  out.Write("K.txt", FormatCameraMatrix(scene.camera));
  out.Write("groundtruth.txt", FormatTum(truth));
  out.Commit();
}

void WriteBoxScene(const BoxScene& scene, OutputFolder& out) {
  std::string corners = "# x y z u v\n";
  for (const Correspondence& corner : scene.corners) {
    corners += fmt::format("{} {} {} {:.2f} {:.2f}\n", corner.point.x(), corner.point.y(),
                           corner.point.z(), corner.pixel.x(), corner.pixel.y());
  }
  out.Write("corners.txt", corners);
  WriteScene(scene, out);
  fmt::print(
      "The box is hidden in frames {1} to {2}. Follow it with:\n"
      "  ekfsfm track {0}/images --box {3},{4},{5} --corners {0}/corners.txt --camera {0}/K.txt "
      "--out {0}/../result\n",
      out.Folder().string(), scene.first_hidden, scene.last_hidden, scene.box_size.x(),
      scene.box_size.y(), scene.box_size.z());
}

int RunDemo(const std::vector<std::string>& /*operands*/) {
  const int usual_frames =
      Choose<int>("scene", FLAGS_scene, {{"orbit", 48}, {"loop", 1000}, {"box", 573}});
  if (FLAGS_frames > kMaxFrames) throw UsageError("--frames is at most a million");
  const int frames = FLAGS_frames > 0 ? static_cast<int>(FLAGS_frames) : usual_frames;
  const Path folder = FLAGS_out.empty() ? "demo" : FLAGS_out;
  OutputFolder scene(folder / "scene", FLAGS_overwrite, {"K.txt", "groundtruth.txt"});
  scene.GiveUpFrames();
  if (FLAGS_scene == "box") {
    WriteBoxScene(BoxScene(frames, FLAGS_seed), scene);
    return kExitDone;
  }
  WriteScene(
      FLAGS_scene == "orbit" ? OrbitScene(frames, FLAGS_seed) : LoopScene(frames, FLAGS_seed),
      scene);
  if (FLAGS_render_only) return kExitDone;
  ReconstructOptions options;
  options.ground_truth = scene.Folder() / "groundtruth.txt";
  options.out = folder / "result";
  options.write.overwrite = FLAGS_overwrite;
  return ReconstructOnConsole(Capture(scene.Folder() / "images"), options);
}

}  // namespace

Command DemoCommand() {
  return {"demo",
          "Render a scene with known poses, and reconstruct it",
          "",
          "Writes the images to DIR/scene, and reconstructs those files into DIR/result.",
          "ekfsfm demo --out demo",
          {{"out", "DIR", false, "The folder for both. The default is 'demo'."},
           {"overwrite"},
           {"scene", "orbit|loop|box"},
           {"frames", "N"},
           {"render-only"},
           {"threads", "N"},
           {"seed", "N", false, "Chooses the textures and the noise."},
           {"verbose", "N"}},
          RunDemo};
}

}  // namespace ekfsfm

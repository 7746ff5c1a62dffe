#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ekfsfm/io/error.h"
#include "ekfsfm/pose/camera.h"

namespace ekfsfm {

struct OpenCapture;

// From "fx,fy,cx,cy" and perhaps the lens's coefficients in OpenCV's order, or from a sphere's
// "width,height". Nothing if the text is not a list of numbers. Throws std::invalid_argument if it
// is one, but not of that form.
std::optional<Camera> ParseCameraNumbers(std::string_view text, Lens lens = Lens::kPinhole);

// What was recorded, opened for one reconstruction: the frames, and what is known of the camera.
//
//   Capture capture("walk.mp4", {.stride = 2, .calibration = "K.txt"});
class Capture {
 public:
  struct Options {
    // Image names, or a video's frame numbers. Both ends count, and empty means that end.
    std::string first = {};
    std::string last = {};
    int stride = 1;
    // At most one of these two. With neither, a calibration file beside the images is used. Failing
    // that, the camera is estimated, starting from EXIF or a guess.
    std::optional<Camera> camera = {};
    Path calibration = {};
    // One image for every frame, or a folder with NAME.png for the frame NAME. Zero means ignore.
    Path masks = {};
    // Unless set, the calibration or the files' metadata tells it, or else the images do. It also
    // says how to read a calibration that names no lens.
    std::optional<Lens> lens = {};
    // A log of each sensor. An empty path takes the one that belongs to the input: a dataset's, a
    // GoPro's, EXIF's, or a file beside it. The IMU needs frames with times.
    std::optional<Path> imu = {};
    std::optional<Path> gps = {};
    // A root with several cameras is a rig. An empty path takes the mounts from the calibration, or
    // else has them estimated. Nothing takes the first camera alone.
    std::optional<Path> rig = Path();
  };

  // `input` is a video file, a folder of its chapters or of images, or a dataset's root with one
  // image folder or a rig's in it. It may also be a stream: a camera device, a named pipe, or "-"
  // for standard input. This then waits for the first frame. Throws FileError for what cannot be
  // read, and std::invalid_argument for invalid options.
  explicit Capture(const Path& input);
  Capture(const Path& input, const Options& options);
  Capture(Capture&& other) noexcept;
  Capture& operator=(Capture&& other) noexcept;
  ~Capture();

  [[nodiscard]] bool IsStream() const;

  // An estimate for a video, and zero if it does not say.
  [[nodiscard]] int FrameCount() const;

  // Of the selected frames, as `first` and `last` take them. A video's are counted without being
  // decoded, so a damaged one may have fewer. None for a stream.
  [[nodiscard]] std::vector<std::string> FrameNames() const;

  // The images or the video, and the other files and folders that it reads.
  [[nodiscard]] std::vector<Path> Sources() const;

 private:
  friend struct OpenCapture;
  std::unique_ptr<OpenCapture> open_;
};

}  // namespace ekfsfm

// The libFuzzer targets. Each fuzz_NAME.cc is generated, and only names its parser. A FileError is
// the only way in which a parser may refuse its input.

#include <unistd.h>

#include <functional>
#include <map>

#include "io/base/file_list.h"
#include "io/calibration/calibration.h"
#include "io/calibration/camera_formats.h"
#include "io/calibration/colmap_cameras.h"
#include "io/calibration/rig_file.h"
#include "io/colmap/colmap_reader.h"
#include "io/frames/name_pairing.h"
#include "io/frames/natural_order.h"
#include "io/geometry/matches.h"
#include "io/geometry/ply.h"
#include "io/geometry/textured_model.h"
#include "io/images/exif.h"
#include "io/images/image_kind.h"
#include "io/images/jpeg_file.h"
#include "io/images/png_file.h"
#include "io/images/tiff_directory.h"
#include "io/images/xmp.h"
#include "io/maps/colmap_scene.h"
#include "io/maps/map_file.h"
#include "io/poses/pose_formats.h"
#include "io/poses/trajectory_reader.h"
#include "io/sensors/frame_fixes.h"
#include "io/sensors/geo_text.h"
#include "io/sensors/gpmf.h"
#include "io/sensors/gps_formats.h"
#include "io/sensors/imu_formats.h"
#include "io/sensors/imu_table.h"
#include "io/text/document.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"
#include "io/world/control_file.h"
#include "io/world/picks_file.h"
#include "pose/inertial/imu_log.h"
#include "sfm/pipelines/merge/gather.h"

namespace ekfsfm {

const char* FuzzedParser();

namespace {

void CompareNames(std::string_view bytes) {
  const std::string one(bytes.substr(0, bytes.size() / 2));
  const std::string other(bytes.substr(bytes.size() / 2));
  NumberInName(FrameStem(one));
  PairNames(SplitWords(one), SplitWords(other));
  static_cast<void>(Json(EscapeInvalidUtf8(bytes)).dump());
  if (one != other && NaturalOrder({one, other}) == NaturalOrder({other, one})) std::abort();
}

void DecodeSmallJpeg(std::string_view bytes) {
  if (JpegSize(bytes, "a.jpg").area() >= 100'000) return;
  DecodeJpegPlanes(bytes, "a.jpg");
  DecodeJpeg(bytes, "a.jpg");
}

void ClearOrientation(std::string_view bytes) {
  std::string copy(bytes);
  ClearTiffOrientation(copy);
  if (copy.size() != bytes.size()) std::abort();
}

// The log throws what no parser may, unless the times increase and all is finite.
void LogAll(const std::vector<ImuSample>& samples) {
  ImuLog log;
  for (const ImuSample& sample : samples) log.Add(sample);
}

void ReadImuTable(std::string_view bytes) {
  std::vector<std::string> warnings;
  LogAll(ParseImuTable(bytes, "imu.csv", warnings));
}

void ReadGcsv(std::string_view bytes) {
  std::vector<std::string> warnings;
  LogAll(ParseGcsv(DecodeText(bytes, "a.gcsv"), "a.gcsv", warnings));
}

void ReadSensorTable(std::string_view bytes) {
  std::vector<std::string> warnings;
  LogAll(ParseSensorTable(bytes, "gyro.csv", &ImuSample::gyroscope, warnings));
}

void ReadGeoText(std::string_view bytes) {
  ParseGeoAngle(bytes);
  SystemNamedIn(bytes);
}

void ReadMetadata(std::string_view bytes) {
  // That is libheif's to parse.
  if (KindOf(bytes) == ImageKind::kHeif) return;
  ShotTagIn(bytes);
  CameraTagIn(bytes, 640, 480);
  ProjectionIn(bytes);
}

// Whatever it lists must be listed the same again.
void ReadFileList(std::string_view bytes) {
  const std::set<std::string> names = ParseFileList(bytes, "list");
  if (ParseFileList(FormatFileList(names), "list") != names) std::abort();
}

void ReadGpmf(std::string_view bytes) {
  const std::vector<TelemetryPacket> packets = {{0, 1, std::string(bytes)},
                                                {1, 1, std::string(bytes)}};
  LogAll(ParseGpmf(packets).imu);
}

void FixFrames(std::string_view bytes) {
  SourceDescription video;
  video.is_video = video.has_times = true;
  video.moments = {{0, 0}, {99, 4}};
  video.recorded.date.seconds = 1709294400;
  static_cast<void>(FrameFixes(ParseGpsFile(bytes, "gps"), video, "gps").Of({"", 25, 1}));
}

// With a right checksum, so that the damage reaches the tables. What is read must be fit for use.
void ReadSealedMap(std::string_view bytes) {
  struct ScratchFile {
    ~ScratchFile() { unlink(path.c_str()); }
    Path path =
        std::filesystem::temp_directory_path() / ("ekfsfm-fuzz-" + std::to_string(getpid()));
  } file;
  WriteFile(file.path, bytes);
  SealMapFile(file.path, file.path);
  StoredMap stored = ReadStoredMap(file.path);
  static_cast<void>(StoredMap::Share(stored).Scene());
  Gather({stored, stored}, {});
}

void ReadColmapPoints(std::string_view bytes) {
  const Path name = bytes.size() % 2 == 0 ? "points3D.bin" : "points3D.txt";
  ParseColmapPoints(bytes, name);
  ParseAllColmapCameras(bytes, name);
}

void Parse(std::string_view bytes) {
  static const std::map<std::string_view, std::function<void(std::string_view)>> kParsers = {
      {"text", [](std::string_view data) { TextTable(data, "file"); }},
      {"calibration", [](std::string_view data) { ParseCalibration(data, "K.txt"); }},
      {"rig", [](std::string_view data) { ParseRigFile(data, "rig.yaml"); }},
      {"colmap_rigs",
       [](std::string_view data) {
         ParseRigFile(data, data.starts_with('#') ? "rigs.txt" : "rigs.bin");
       }},
      {"trajectory", [](std::string_view data) { ParseTrajectory(data, "poses.txt"); }},
      {"colmap_cameras", [](std::string_view data) { ParseCalibration(data, "cameras.bin"); }},
      {"colmap_binary",
       [](std::string_view data) {
         ParseColmapImages(data, "images.bin", WithObservations::kYes);
       }},
      {"colmap_text",
       [](std::string_view data) {
         ParseColmapImages(data, "images.txt", WithObservations::kYes);
       }},
      {"document",
       [](std::string_view data) { EntriesOf(ParseDocument(DecodeText(data, "d"), "d")); }},
      {"printed",
       [](std::string_view data) {
         CameraFromEntries(PrintedEntries(std::string(data)), "p", {});
       }},
      {"numpy",
       [](std::string_view data) { ParseTrajectory("\x93NUMPY" + std::string(data), "p.npy"); }},
      {"frame_pose", [](std::string_view data) { PoseFromFrameFile(TextTable(data, "0.txt")); }},
      {"jpeg", DecodeSmallJpeg},
      // The size is that of the seed.
      {"png",
       [](std::string_view data) {
         DecodePlainPng(data, {7, 6});
       }},
      {"tiff", ClearOrientation},
      {"matches", [](std::string_view data) { ParseMatches(data, "matches.csv"); }},
      {"corners", [](std::string_view data) { ParseCorners(data, "corners.txt"); }},
      {"ply", [](std::string_view data) { ParseMeshPly(data, "mesh.ply"); }},
      {"glb", [](std::string_view data) { ParseMeshGlb(data, "mesh.glb"); }},
      {"file_list", ReadFileList},
      {"subtitles",
       [](std::string_view data) { ParseDjiSubtitles(DecodeText(data, "a.srt"), "a.srt"); }},
      {"gps_table", [](std::string_view data) { ParseGpsTable(DecodeText(data, "gps"), "gps"); }},
      {"geo_text", ReadGeoText},
      {"control", [](std::string_view data) { ParseControlFile(data, "gcp_list.txt"); }},
      {"picks", [](std::string_view data) { ParsePicks(data, "picks.txt"); }},
      {"gcsv", ReadGcsv},
      {"sensor_table", ReadSensorTable},
      {"exif", ReadMetadata},
      {"metashape",
       [](std::string_view data) {
         ParseMetashapeCameras(std::string(data), "c.xml", {.files = {"a.jpg"}});
       }},
      {"imu", ReadImuTable},
      {"gps", FixFrames},
      {"gpmf", ReadGpmf},
      {"colmap_points", ReadColmapPoints},
      {"map", ReadSealedMap},
      {"names", CompareNames}};
  try {
    kParsers.at(FuzzedParser())(bytes);
  } catch (const FileError&) {
    return;
  }
}

}  // namespace
}  // namespace ekfsfm

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, size_t size) {
  ekfsfm::Parse({reinterpret_cast<const char*>(data), size});
  return 0;
}

#include "io/run/provenance.h"

#include <fmt/format.h>

#include <set>

#include "io/maps/map_file.h"
#include "io/maps/model_surroundings.h"
#include "io/report/summary.h"

namespace ekfsfm {
namespace {

MappedCapture CaptureOf(const RunState& run, const Outcome& outcome) {
  const SourceDescription& source = run.source;
  // One spelling, by which the maps of its parts know each other.
  const Path input = source.is_video ? outcome.input : source.folder;
  MappedCapture capture{
      .input = source.is_stream ? Path() : std::filesystem::weakly_canonical(input),
      .folder = outcome.image_folder,
      .is_video = source.is_video,
      .has_times = source.has_times,
      .sequence_length = source.sequence_length,
      .stride = outcome.stride,
      .camera_source = run.camera.source,
      .gps_source = outcome.sensor_notes.gps.value_or(Path()),
      .warnings = run.camera.warnings};
  capture.warnings.insert(capture.warnings.end(), source.warnings.begin(), source.warnings.end());
  return capture;
}

Path FileOf(const MappedCapture& capture, const MappedFrame& frame) {
  return Path(capture.folder) / (frame.file.empty() ? frame.name : frame.file);
}

Georeference GeoreferenceAround(const Path& model) {
  try {
    return GeoreferenceFromJson(ResultAround(model).summary);
  } catch (const Json::exception&) {
    return {};
  }
}

// For each capture, what goes before its names: nothing, unless two captures have a name in common.
std::vector<std::string> PrefixesOf(const Provenance& provenance) {
  std::vector<std::string> prefixes(provenance.captures.size());
  std::set<std::string_view> names;
  if (std::ranges::all_of(provenance.frames, [&](const MappedFrame& frame) {
        return names.insert(frame.name).second;
      }))
    return prefixes;
  for (size_t i = 0; i < prefixes.size(); ++i)
    prefixes[i] = Path(provenance.captures[i].input).stem().string() + '/';
  const std::set<std::string> different(prefixes.begin(), prefixes.end());
  if (different.size() == prefixes.size() && !different.contains("/")) return prefixes;
  for (size_t i = 0; i < prefixes.size(); ++i) prefixes[i] = fmt::format("{}/", i);
  return prefixes;
}

}  // namespace

Provenance ProvenanceOf(const RunState& run, const Outcome& outcome) {
  Provenance provenance{{CaptureOf(run, outcome)}};
  for (const FrameRecord& record : run.frames) {
    const SourceFrame& frame = record.source;
    provenance.frames.push_back(
        {0, frame.name, frame.index, frame.time, record.fingerprint,
         record.mapped < 0 ? kNone : record.mapped, frame.problem, frame.camera,
         run.source.others.empty() ? Path() : std::filesystem::absolute(frame.file)});
  }
  if (const SensorNotes& sensors = outcome.sensor_notes; sensors.gps || outcome.Origin())
    provenance.origin = {sensors.origin.latitude, sensors.origin.longitude, sensors.origin.height};
  return provenance;
}

void TakeFramesOf(const Provenance& provenance, RunState& run, Outcome& outcome) {
  SourceDescription& source = run.source;
  source.is_video = std::ranges::any_of(provenance.captures, &MappedCapture::is_video);
  source.has_times = std::ranges::all_of(provenance.captures, &MappedCapture::has_times);
  const std::vector<std::string> prefixes = PrefixesOf(provenance);
  int capture = kNone;
  int first_index = 0;
  for (const MappedFrame& frame : provenance.frames) {
    const MappedCapture& own = provenance.captures[frame.capture];
    if (std::exchange(capture, frame.capture) != frame.capture) {
      constexpr double kPauseSeconds = 1;
      first_index = source.sequence_length;
      double offset = source.has_times ? 0 : first_index;
      if (source.has_times && !run.frames.empty() && frame.time <= run.frames.back().source.time)
        offset = std::ceil(run.frames.back().source.time + kPauseSeconds - frame.time);
      outcome.maps.captures.push_back({own.input, prefixes[capture], first_index, offset});
      source.sequence_length += own.sequence_length;
      source.warnings.insert(source.warnings.end(), own.warnings.begin(), own.warnings.end());
    }
    const int index = first_index + frame.index;
    source.sequence_length = std::max(source.sequence_length, index + 1);
    FrameRecord& record = run.frames.emplace_back();
    record.source = {
        .name = prefixes[capture] + frame.name,
        .index = index,
        .time = source.has_times ? frame.time + outcome.maps.captures.back().time_offset : index,
        .problem = frame.problem,
        .camera = frame.camera};
    if (frame.view == kNone) continue;
    record.mapped = static_cast<int>(outcome.names.size());
    outcome.names.push_back(record.source.name);
    outcome.maps.images.push_back(own.is_video || own.folder.empty() ? Path() : FileOf(own, frame));
    ReconstructedFrame& placed = outcome.reconstruction.frames[record.mapped];
    placed.time = placed.filtered.time = record.source.time;
  }
}

std::vector<Path> FilesOf(const Provenance& provenance) {
  std::vector<Path> files;
  for (const MappedFrame& frame : provenance.frames) {
    const MappedCapture& own = provenance.captures[frame.capture];
    const Path file = own.is_video ? Path(own.input) : FileOf(own, frame);
    if (files.empty() || file != files.back()) files.push_back(file);
  }
  return files;
}

std::vector<Path> SavedFramesOf(const Path& map, const Provenance& provenance) {
  std::vector<Path> files(provenance.frames.size());
  const Path file = std::filesystem::absolute(FindMapFile(map).value_or(map));
  if (file.filename() != kMapFileName) return files;
  const std::vector<std::string> prefixes = PrefixesOf(provenance);
  for (size_t i = 0; i < files.size(); ++i) {
    const MappedFrame& frame = provenance.frames[i];
    const Path name = prefixes[frame.capture] + frame.name;
    // The name comes from a file, and says where a link is made.
    const bool stays_inside = name.is_relative() && std::ranges::count(name, Path("..")) == 0;
    const Path saved = file.parent_path() / kFramesFolder / name;
    std::error_code missing;
    if (stays_inside && std::filesystem::is_regular_file(saved, missing)) files[i] = saved;
  }
  return files;
}

void TakeOriginOf(const Provenance& provenance, Outcome& outcome) {
  const std::optional<Eigen::Vector3d>& origin = provenance.origin;
  if (!origin) return;
  outcome.sensor_notes.origin = {origin->x(), origin->y(), origin->z()};
  const auto with_gps = std::ranges::find_if(provenance.captures, [](const MappedCapture& capture) {
    return !capture.gps_source.empty();
  });
  if (with_gps != provenance.captures.end()) outcome.sensor_notes.gps = with_gps->gps_source;
  std::set<HeightDatum> datums;
  for (const Path& map : outcome.maps.read) {
    const std::optional<Path> file = FindMapFile(map);
    const Georeference place =
        GeoreferenceAround(file ? std::filesystem::absolute(*file).parent_path() : map);
    datums.insert(place.datum);
    if (outcome.world_notes.crs.empty()) outcome.world_notes.crs = place.crs;
  }
  if (datums.size() == 1) outcome.sensor_notes.datum = *datums.begin();
}

void RequireValid(const ChunkOptions& chunk) {
  if (chunk.overlap < 0 || chunk.overlap > kMaxFrames || !(chunk.share > 0 && chunk.share <= 1))
    throw std::invalid_argument(
        "a chunk's overlap is from 0 to a million, and its share from 0 to 1");
}

}  // namespace ekfsfm

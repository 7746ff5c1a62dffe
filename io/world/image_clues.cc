#include "io/world/image_clues.h"

#include <algorithm>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "io/codecs/survey_libraries.h"
#include "io/images/exif.h"
#include "sfm/features/picture.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

std::vector<Marker> FindMarkers(const FrameOrigins& origins, const Map& map,
                                std::span<const ViewId> view_of) {
  std::vector<int> keyframes;
  for (int frame = 0; frame < std::ssize(view_of); ++frame) {
    if (map.IsKeyframe(view_of[frame])) keyframes.push_back(frame);
  }
  std::vector<std::vector<FoundTag>> found(keyframes.size());
  RevisitFrames(origins, keyframes, Colours::kUnwanted, [&](size_t i, const SourceFrame& frame) {
    const Eigen::Vector2i& size = map.ImageOf(view_of[keyframes[i]]).framing.size;
    if (MismatchOf(frame, size.x(), size.y()).empty())
      found[i] = LoadSurveyLibraries().FindTags(ToGrey(frame.image));
  });
  std::map<int, Marker> by_id;
  for (size_t i = 0; i < found.size(); ++i) {
    for (const FoundTag& tag : found[i]) {
      // Two prints of one sheet cannot be told apart.
      if (std::ranges::count(found[i], tag.id, &FoundTag::id) > 1) continue;
      Marker& marker = by_id.try_emplace(tag.id, Marker{tag.id}).first->second;
      for (int k = 0; k < 4; ++k)
        marker.corners[k].push_back({view_of[keyframes[i]], tag.corners[k]});
    }
  }
  std::vector<Marker> markers;
  markers.reserve(by_id.size());
  for (auto& [id, marker] : by_id) markers.push_back(std::move(marker));
  return markers;
}

UprightClues FindUprightClues(const FrameOrigins* origins, const Reconstruction& scene, int model) {
  const std::vector<int> frames = FramesForUpright(scene, model);
  UprightClues clues;
  for (const int frame : frames) clues.cameras.push_back({scene.frames[frame].cam_from_world});
  if (origins == nullptr || scene.models[model].world.upright) return clues;
  std::vector<std::vector<ImageLine>> lines(frames.size());
  RevisitFrames(*origins, frames, Colours::kUnwanted, [&](size_t i, const SourceFrame& frame) {
    const SceneCamera& camera = scene.cameras[scene.frames[frames[i]].camera];
    if (!MismatchOf(frame, camera.width, camera.height).empty()) return;
    if (!frame.file.empty()) clues.cameras[i].top = ReadShotTag(frame.file).top;
    lines[i] = FindLines(frame.image, camera.camera, clues.cameras[i].cam_from_world);
    for (ImageLine& line : lines[i]) line.image = frames[i];
  });
  for (const std::vector<ImageLine>& own : lines)
    clues.lines.insert(clues.lines.end(), own.begin(), own.end());
  return clues;
}

}  // namespace ekfsfm

#include "io/base/file.h"
#include "io/base/json.h"
#include "io/frames/natural_order.h"
#include "io/poses/pose_formats.h"

namespace ekfsfm {

// Earlier summaries have no index. Their time is one, or else a video's frames are named by it.
std::optional<int> IndexInSummary(const Json& frame, bool has_times) {
  if (frame.contains("index")) return frame.at("index").get<int>();
  if (!has_times) return static_cast<int>(frame.at("time").get<double>());
  const std::string name = frame.value("name", "");
  return name.starts_with("frame_") ? NumberInName(name) : std::nullopt;
}

namespace {

void StampFrom(const Json& summary, int model, Trajectory& poses) {
  const Json& all = summary.at("frames");
  std::vector<const Json*> frames;
  bool has_times = false;
  for (const Json& frame : all) {
    const double time = frame.at("time");
    has_times |= time != std::floor(time) || time < 0 || time >= kMaxFrames;
    const bool has_pose = frame.at("fate") == "registered" ||
                          (frame.at("fate") == "coasted" && frame.contains("model"));
    if (has_pose && frame.value("model", 0) == model) frames.push_back(&frame);
  }
  if (frames.size() != poses.size()) return;
  for (size_t i = 0; i < poses.size(); ++i) {
    if (poses[i].time && frames[i]->at("time") != poses[i].time.value_or(0)) return;
  }
  // Earlier summaries have no length either. A run that began at the first frame and left none out
  // shows it.
  const int count = static_cast<int>(all.size());
  const bool saw_all = IndexInSummary(all.back(), has_times) == count - 1;
  for (size_t i = 0; i < poses.size(); ++i) {
    if (has_times) poses[i].time = frames[i]->at("time").get<double>();
    poses[i].sequence_length = summary.value("sequence_length", saw_all ? count : 0);
    if (const std::optional<int> index = IndexInSummary(*frames[i], has_times)) {
      poses[i].index = index;
      poses[i].index_source = IndexSource::kStated;
    }
  }
}

}  // namespace

void StampFromSummary(const Path& file, Trajectory& poses) {
  if (file.stem() != "trajectory" && file.stem() != "filter_trajectory") return;
  Path folder = std::filesystem::absolute(file).lexically_normal().parent_path();
  int model = 0;
  if (folder.parent_path().filename() == "sparse") {
    model = NumberInName(folder.filename().string()).value_or(0);
    folder = folder.parent_path().parent_path();
  }
  if (!std::filesystem::is_regular_file(folder / "summary.json")) return;
  try {
    StampFrom(Json::parse(ReadFile(folder / "summary.json")), model, poses);
  } catch (const Json::exception&) {
    return;  // Another program's summary.
  }
}

}  // namespace ekfsfm

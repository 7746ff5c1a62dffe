#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>

#include "io/base/binary.h"
#include "io/poses/dropouts.h"
#include "io/poses/pose_formats.h"
#include "io/poses/pose_matrix.h"
#include "io/text/document.h"
#include "io/text/entries.h"

namespace ekfsfm {
namespace {

constexpr size_t kLlffNumbers = 17;

struct NumpyHeader {
  std::string type;
  size_t poses = 0;
  size_t numbers_per_pose = 1;
  bool is_by_column = false;
};

NumpyHeader ReadNumpyHeader(ByteReader& reader, const Path& path) {
  const bool is_first_version = reader.Take(8, 1)[6] == 1;
  const size_t length =
      is_first_version ? reader.Read<std::uint16_t>() : reader.Read<std::uint32_t>();
  // Python's dictionary is YAML, once its tuple is a list.
  std::string text(reader.Take(length, 1));
  std::replace(text.begin(), text.end(), '(', '[');
  std::replace(text.begin(), text.end(), ')', ']');
  std::map<std::string, Entry> entries;
  for (const Entry& entry : EntriesOf(ParseDocument(text, path))) entries[entry.Title()] = entry;
  const std::vector<double> shape = entries["shape"].Numbers(path);
  const auto is_shaped = [&](std::vector<double> pose) {
    return !shape.empty() && std::equal(shape.begin() + 1, shape.end(), pose.begin(), pose.end());
  };
  NumpyHeader header{
      .type = fmt::to_string(fmt::join(entries["descr"].words, " ")),
      .is_by_column = entries["fortran_order"].words == std::vector<std::string>{"True"}};
  const bool is_flat = is_shaped({kLlffNumbers}) || is_shaped({16}) || is_shaped({12});
  if (!(is_flat || ((is_shaped({4, 4}) || is_shaped({3, 4})) && !header.is_by_column)) ||
      shape[0] < 1)
    throw FileError(
        path,
        fmt::format("expected an array of N x 17 (LLFF), N x 4 x 4 or N x 3 x 4, but found {}",
                    fmt::join(shape, " x ")));
  if (header.type != "<f8" && header.type != "<f4")
    throw FileError(path, fmt::format("expected float32 or float64, but found '{}'", header.type));
  header.poses = static_cast<size_t>(std::min(shape[0], kMaxFrames + 1.0));
  CheckFrameCount(header.poses, path, "poses");
  for (size_t i = 1; i < shape.size(); ++i)
    header.numbers_per_pose *= static_cast<size_t>(shape[i]);
  return header;
}

// LLFF's 3x5 matrix has the axes down, right and backwards, the centre, and the intrinsics.
std::vector<double> MatrixFromLlff(const std::vector<double>& v) {
  std::vector<double> matrix;
  for (const size_t row : {0, 5, 10})
    matrix.insert(matrix.end(), {v[row + 1], v[row], -v[row + 2], v[row + 3]});
  return matrix;
}

}  // namespace

Trajectory ParseNumpyPoses(std::string_view bytes, const Path& path) {
  ByteReader reader(bytes, path);
  const NumpyHeader header = ReadNumpyHeader(reader, path);
  const size_t count = header.numbers_per_pose;
  std::vector<double> all;
  while (all.size() < header.poses * count)
    all.push_back(header.type == "<f8" ? reader.Read<double>() : reader.Read<float>());
  Trajectory poses;
  for (size_t pose = 0; pose < header.poses; ++pose) {
    std::vector<double> v(count);
    for (size_t i = 0; i < count; ++i)
      v[i] = all[header.is_by_column ? i * header.poses + pose : pose * count + i];
    if (MarksADropout(v)) {
      poses.push_back(Dropout());
      continue;
    }
    const std::optional<Rigid3> world_from_cam =
        RigidFromMatrix(count == kLlffNumbers ? MatrixFromLlff(v) : v);
    if (!world_from_cam) throw FileError(path, fmt::format("pose {}: {}", pose, kNotRigid));
    poses.push_back({world_from_cam->Inverse()});
  }
  return poses;
}

}  // namespace ekfsfm

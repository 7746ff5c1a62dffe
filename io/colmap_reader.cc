#include "io/colmap_reader.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/binary.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

StampedPose FromQuaternionAndTranslation(const std::array<double, 7>& v, std::string name,
                                         const Path& path) {
  const Eigen::Quaterniond rotation(v[0], v[1], v[2], v[3]);
  const Eigen::Vector3d translation(v[4], v[5], v[6]);
  if (!(std::abs(rotation.norm() - 1) < 0.01) || !translation.allFinite())
    throw FileError(path, "the pose of " + name + " is not valid");
  return {{rotation.normalized(), translation}, std::move(name)};
}

ColmapImages FromImagesBinary(std::string_view bytes, const Path& path) {
  constexpr size_t kBytesPerPoint = 24;
  ByteReader reader(bytes, path);
  ColmapImages images;
  for (auto count = reader.Read<std::uint64_t>(); count > 0; --count) {
    reader.Read<std::uint32_t>();
    const auto values = reader.Read<std::array<double, 7>>();
    images.cameras.push_back(std::to_string(reader.Read<std::uint32_t>()));
    images.poses.push_back(FromQuaternionAndTranslation(values, reader.ReadZeroTerminated(), path));
    reader.Take(reader.Read<std::uint64_t>(), kBytesPerPoint);
  }
  return images;
}

ColmapImages FromImagesText(std::string_view bytes, const Path& path) {
  constexpr size_t kNameField = 9;
  const std::string text = DecodeText(bytes, path);
  ColmapImages images;
  int number = 0;
  for (const std::string_view line : SplitLines(text)) {
    ++number;
    const std::vector<std::string> words = SplitWords(line);
    // A line of 2D points is whole triples that end in a number.
    if (words.empty() || words[0].starts_with('#') ||
        (words.size() % 3 == 0 && ParseNumber(words.back())))
      continue;
    if (words.size() <= kNameField)
      throw FileError(path,
                      fmt::format("line {}: expected an id, a pose, a camera and a name", number));
    std::array<double, 7> values = {};
    for (size_t i = 0; i < values.size(); ++i) values[i] = ParseNumber(words[i + 1]).value_or(NAN);
    images.cameras.push_back(words[kNameField - 1]);
    images.poses.push_back(FromQuaternionAndTranslation(
        values, fmt::to_string(fmt::join(words.begin() + kNameField, words.end(), " ")), path));
  }
  return images;
}

}  // namespace

std::optional<Path> FindColmapFile(const Path& folder, const std::string& stem) {
  for (const Path& model : {folder, folder / "0", folder / "sparse" / "0", folder / "sparse"}) {
    for (const char* suffix : {".bin", ".txt"}) {
      if (std::filesystem::is_regular_file(model / (stem + suffix))) return model / (stem + suffix);
    }
  }
  return std::nullopt;
}

ColmapImages ParseColmapImages(std::string_view bytes, const Path& path) {
  return path.extension() == ".bin" ? FromImagesBinary(bytes, path) : FromImagesText(bytes, path);
}

}  // namespace ekfsfm

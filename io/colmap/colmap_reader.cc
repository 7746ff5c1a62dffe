#include "io/colmap/colmap_reader.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <charconv>

#include "io/base/binary.h"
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

void AddObservation(std::optional<std::uint64_t> point, double x, double y, ColmapImages& images) {
  constexpr double kBeyondAnyImage = 1e7;
  const Eigen::Array2d pixel = Eigen::Array2d(x, y) - kColmapPixelOffset;
  if (point && *point != std::numeric_limits<std::uint64_t>::max() &&
      (pixel.abs() < kBeyondAnyImage).all())
    images.observations.back().push_back({*point, pixel.cast<float>()});
}

ColmapImages FromImagesBinary(std::string_view bytes, const Path& path, WithObservations with) {
  constexpr size_t kBytesPerPoint = 24;
  ByteReader reader(bytes, path);
  ColmapImages images;
  for (auto count = reader.Read<std::uint64_t>(); count > 0; --count) {
    images.ids.push_back(reader.Read<std::uint32_t>());
    const auto values = reader.Read<std::array<double, 7>>();
    images.cameras.push_back(std::to_string(reader.Read<std::uint32_t>()));
    images.poses.push_back(FromQuaternionAndTranslation(values, reader.ReadZeroTerminated(), path));
    const auto points = reader.Read<std::uint64_t>();
    if (with == WithObservations::kNo) {
      reader.Take(points, kBytesPerPoint);
      continue;
    }
    images.observations.emplace_back();
    for (std::uint64_t i = 0; i < points; ++i) {
      const auto [x, y] = reader.Read<std::array<double, 2>>();
      AddObservation(reader.Read<std::uint64_t>(), x, y, images);
    }
  }
  return images;
}

ColmapImages FromImagesText(std::string_view bytes, const Path& path, WithObservations with) {
  constexpr size_t kNameField = 9;
  const std::string text = DecodeText(bytes, path);
  ColmapImages images;
  int number = 0;
  for (const std::string_view line : SplitLines(text)) {
    ++number;
    const std::vector<std::string> words = SplitWords(line);
    if (words.empty() || words[0].starts_with('#')) continue;
    // A line of 2D points is whole triples that end in a number.
    if (words.size() % 3 == 0 && ParseNumber(words.back())) {
      for (size_t i = 0; !images.observations.empty() && i < words.size(); i += 3)
        AddObservation(ParseColmapPointId(words[i + 2]), ParseNumber(words[i]).value_or(NAN),
                       ParseNumber(words[i + 1]).value_or(NAN), images);
      continue;
    }
    if (with == WithObservations::kYes) images.observations.emplace_back();
    if (words.size() <= kNameField)
      throw FileError(path,
                      fmt::format("line {}: expected an id, a pose, a camera and a name", number));
    std::array<double, 7> values = {};
    for (size_t i = 0; i < values.size(); ++i) values[i] = ParseNumber(words[i + 1]).value_or(NAN);
    images.ids.push_back(ParseColmapPointId(words[0]).value_or(0));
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

std::optional<std::uint64_t> ParseColmapPointId(std::string_view word) {
  std::uint64_t id = 0;
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), id);
  return error == std::errc() && end == word.data() + word.size() ? std::optional(id)
                                                                  : std::nullopt;
}

ColmapImages ParseColmapImages(std::string_view bytes, const Path& path, WithObservations with) {
  return path.extension() == ".bin" ? FromImagesBinary(bytes, path, with)
                                    : FromImagesText(bytes, path, with);
}

}  // namespace ekfsfm

#include "io/geometry/ply_reader.h"

#include <fmt/format.h>

#include <map>

#include "io/base/binary.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

using ReadScalar = double (*)(ByteReader&);

template <typename Value>
double ReadAs(ByteReader& reader) {
  return reader.Read<Value>();
}

struct PlyProperty {
  std::string name;
  ReadScalar value = nullptr;
  // Null unless it is a list.
  ReadScalar count = nullptr;
};

struct PlyElement {
  std::string name;
  std::uint64_t count = 0;
  std::vector<PlyProperty> properties = {};
};

struct PlyLayout {
  std::string format;
  std::vector<PlyElement> elements;
};

ReadScalar ScalarType(const std::string& name, const Path& path) {
  static const std::map<std::string, ReadScalar> kTypes = {
      {"char", ReadAs<std::int8_t>},     {"int8", ReadAs<std::int8_t>},
      {"uchar", ReadAs<std::uint8_t>},   {"uint8", ReadAs<std::uint8_t>},
      {"short", ReadAs<std::int16_t>},   {"int16", ReadAs<std::int16_t>},
      {"ushort", ReadAs<std::uint16_t>}, {"uint16", ReadAs<std::uint16_t>},
      {"int", ReadAs<std::int32_t>},     {"int32", ReadAs<std::int32_t>},
      {"uint", ReadAs<std::uint32_t>},   {"uint32", ReadAs<std::uint32_t>},
      {"float", ReadAs<float>},          {"float32", ReadAs<float>},
      {"double", ReadAs<double>},        {"float64", ReadAs<double>}};
  const auto found = kTypes.find(name);
  if (found == kTypes.end()) throw FileError(path, "unknown property type '" + name + "'");
  return found->second;
}

std::uint64_t ToCount(double value, const Path& path) {
  if (!(value >= 0 && value <= kMaxFileBytes) || value != std::floor(value))
    throw FileError(path, "a count or an index is not a whole number in range");
  return static_cast<std::uint64_t>(value);
}

PlyLayout ParseLayout(const std::string& header, const Path& path) {
  PlyLayout layout;
  for (const std::string_view line : SplitLines(header)) {
    const std::vector<std::string> words = SplitWords(line);
    if (words.size() < 3) continue;
    if (words[0] == "format") layout.format = words[1];
    if (words[0] == "element")
      layout.elements.push_back({words[1], ToCount(ParseNumber(words[2]).value_or(-1), path)});
    if (words[0] != "property" || layout.elements.empty()) continue;
    const bool is_list = words[1] == "list" && words.size() == 5;
    layout.elements.back().properties.push_back({words.back(),
                                                 ScalarType(words[is_list ? 3 : 1], path),
                                                 is_list ? ScalarType(words[2], path) : nullptr});
  }
  if (layout.format != "ascii" && layout.format != "binary_little_endian" &&
      layout.format != "binary_big_endian") {
    throw FileError(path, "the header names no known format");
  }
  return layout;
}

// The numbers after the header, one at a time.
class PlyBody {
 public:
  PlyBody(std::string_view bytes, const std::string& format, const Path& path)
      : text_(bytes),
        is_text_(format == "ascii"),
        path_(path),
        binary_(bytes, path,
                format == "binary_big_endian" ? std::endian::big : std::endian::little) {}

  double Next(ReadScalar type) {
    if (!is_text_) return type(binary_);
    constexpr std::string_view kGaps = " \t\r\n";
    const size_t start = text_.find_first_not_of(kGaps);
    if (start == std::string_view::npos) throw FileError(path_, "the file is truncated");
    text_.remove_prefix(start);
    const std::string_view word = text_.substr(0, text_.find_first_of(kGaps));
    text_.remove_prefix(word.size());
    const std::optional<double> value = ParseNumber(word);
    if (!value) throw FileError(path_, "'" + std::string(word.substr(0, 40)) + "' is not a number");
    return *value;
  }

  std::vector<double> Values(const PlyProperty& property) {
    std::vector<double> values;
    for (auto count = property.count != nullptr ? ToCount(Next(property.count), path_) : 1;
         count > 0; --count)
      values.push_back(Next(property.value));
    return values;
  }

 private:
  std::string_view text_;
  bool is_text_;
  const Path& path_;
  ByteReader binary_;
};

using Triangles = std::vector<std::array<int, 3>>;

void ReadItem(const PlyElement& element, PlyBody& body, std::vector<Eigen::Vector3d>& vertices,
              Triangles& triangles, const Path& path) {
  if (element.name == "vertex") vertices.emplace_back(NAN, NAN, NAN);
  for (const PlyProperty& property : element.properties) {
    const std::vector<double> values = body.Values(property);
    if (element.name == "vertex" && values.size() == 1 &&
        (property.name == "x" || property.name == "y" || property.name == "z")) {
      vertices.back()[property.name[0] - 'x'] = values[0];
    }
    if (element.name != "face" || !property.name.starts_with("vertex_ind")) continue;
    const auto index = [&](size_t i) { return static_cast<int>(ToCount(values[i], path)); };
    for (size_t i = 2; i < values.size(); ++i)
      triangles.push_back({index(0), index(i - 1), index(i)});
  }
}

}  // namespace

Mesh ParseMeshPly(std::string_view bytes, const Path& path) {
  constexpr std::string_view kHeaderEnd = "end_header";
  std::string decoded;
  if (bytes.substr(0, 4096).find("format binary") == std::string_view::npos)
    bytes = decoded = DecodeText(bytes, path);
  if (!bytes.substr(std::min(bytes.size(), bytes.find_first_not_of(" \n"))).starts_with("ply"))
    throw FileError(path, "this is not a PLY file");
  const size_t header_end = bytes.find('\n', bytes.find(kHeaderEnd));
  if (header_end == std::string_view::npos)
    throw FileError(path, "the header has no end_header line");
  const PlyLayout layout = ParseLayout(DecodeText(bytes.substr(0, header_end), path), path);

  PlyBody body(bytes.substr(header_end + 1), layout.format, path);
  std::vector<Eigen::Vector3d> vertices;
  Triangles triangles;
  for (const PlyElement& element : layout.elements) {
    for (std::uint64_t i = 0; i < element.count && !element.properties.empty(); ++i)
      ReadItem(element, body, vertices, triangles, path);
  }
  try {
    return {std::move(vertices), std::move(triangles)};
  } catch (const std::invalid_argument& error) {
    throw FileError(path, error.what());
  }
}

}  // namespace ekfsfm

#include "io/geometry/ply.h"

// Its read_PLY() takes no whole-number coordinates and no short indices, so this uses the reader
// beneath that.
#include <CGAL/IO/PLY.h>

#include <boost/algorithm/string/replace.hpp>

#include "io/text/encoding.h"

namespace ekfsfm {
namespace {

using CGAL::IO::internal::PLY_element;

// Of the item that was read last, whichever of these types the property has. None if it is absent.
template <typename... Types>
std::vector<double> ValuesAs(PLY_element& element, const char* name) {
  std::vector<double> values;
  const auto take = [&](auto one) {
    std::vector<decltype(one)> list;
    if (element.has_property<decltype(list)>(name)) element.assign(list, name);
    if (element.has_property<decltype(one)>(name)) element.assign(list.emplace_back(), name);
    if (!list.empty()) values.assign(list.begin(), list.end());
  };
  (take(Types{}), ...);
  return values;
}

constexpr auto kValuesOf = ValuesAs<std::int8_t, std::uint8_t, std::int16_t, std::uint16_t,
                                    std::int32_t, std::uint32_t, double>;

void AddItem(PLY_element& element, std::vector<Eigen::Vector3d>& vertices,
             std::vector<std::array<int, 3>>& triangles) {
  const auto coordinate = [&](const char* axis) {
    const std::vector<double> values = kValuesOf(element, axis);
    return values.size() == 1 ? values[0] : NAN;
  };
  if (element.name() == "vertex")
    vertices.emplace_back(coordinate("x"), coordinate("y"), coordinate("z"));
  if (element.name() != "face") return;
  for (const char* name : {"vertex_indices", "vertex_index"}) {
    const std::vector<double> corners = kValuesOf(element, name);
    const auto index = [&](size_t i) {
      return static_cast<int>(std::fmin(std::fmax(corners[i], -1), INT_MAX));
    };
    for (size_t i = 2; i < corners.size(); ++i)
      triangles.push_back({index(0), index(i - 1), index(i)});
  }
}

// It takes no blank line, no decimal comma, and not the "nan" of a degenerate face's normal.
std::string AsTheReaderTakesIt(std::string text) {
  text += '\n';
  text.erase(
      std::unique(text.begin(), text.end(), [](char a, char b) { return a == '\n' && b == a; }),
      text.end());
  std::ranges::replace(text, ',', '.');
  boost::ireplace_all(text, "nan", "1e38");  // Which Mesh refuses as a coordinate.
  return text.erase(0, text.find_first_not_of(" \n"));
}

}  // namespace

Mesh ParseMeshPly(std::string_view bytes, const Path& path) {
  const bool is_binary = bytes.substr(0, 4096).find("format binary") != std::string_view::npos;
  std::string text = is_binary ? std::string(bytes) : AsTheReaderTakesIt(DecodeText(bytes, path));
  // It would crash on a property before any element.
  text.insert(text.find('\n', text.find('\n') + 1) + 1, "element none 0\n");
  std::istringstream stream(std::move(text));
  CGAL::IO::internal::PLY_reader reader(false);
  if (!reader.init(stream)) throw FileError(path, "this is not a PLY file");

  std::vector<Eigen::Vector3d> vertices;
  std::vector<std::array<int, 3>> triangles;
  try {
    // Before a list takes memory for a length that was not read.
    stream.exceptions(std::ios::failbit | std::ios::badbit);
    for (size_t i = 0; i < reader.number_of_elements(); ++i) {
      PLY_element& element = reader.element(i);
      const size_t properties = element.number_of_properties();
      for (size_t item = 0; properties > 0 && item < element.number_of_items(); ++item) {
        for (size_t k = 0; k < properties; ++k) element.property(k)->get(stream);
        AddItem(element, vertices, triangles);
      }
    }
    // As when it has passed over a property of an unknown type.
    if (!(stream >> std::ws).eof())
      throw std::invalid_argument("it holds more than its header states");
    return {std::move(vertices), std::move(triangles)};
  } catch (const std::ios::failure&) {
    throw FileError(path, "the file is truncated, or a number in it is damaged");
  } catch (const std::exception& error) {
    throw FileError(path, error.what());
  }
}

}  // namespace ekfsfm

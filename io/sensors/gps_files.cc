#include <pugixml.hpp>

#include "io/sensors/gps_formats.h"
#include "io/text/date_time.h"
#include "io/text/document.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

// Whatever the prefix of its namespace.
bool IsNamed(const pugi::xml_node& element, std::string_view name) {
  const std::string_view whole = element.name();
  return whole.substr(whole.find(':') + 1) == name;
}

std::string_view TextOfChild(const pugi::xml_node& element, std::string_view name) {
  return element.find_child([&](const pugi::xml_node& child) { return IsNamed(child, name); })
      .text()
      .get();
}

struct GpxWalker : pugi::xml_tree_walker {
  bool for_each(pugi::xml_node& element) override {
    if (!IsNamed(element, "trkpt")) return true;
    ++points;
    const GpsReading reading{
        .latitude = ParseNumber(element.attribute("lat").value()).value_or(NAN),
        .longitude = ParseNumber(element.attribute("lon").value()).value_or(NAN),
        .height = ParseNumber(TextOfChild(element, "ele")),
        .dilution = ParseNumber(TextOfChild(element, "hdop")).value_or(0),
        .time = ParseDateTime(TextOfChild(element, "time")).seconds};
    if (reading.time && reading.IsOnEarth() && TextOfChild(element, "fix") != "none")
      readings.push_back(reading);
    return true;
  }

  int points = 0;
  std::vector<GpsReading> readings;
};

std::vector<GpsReading> FromGpx(const std::string& text, const Path& path) {
  pugi::xml_document document;
  LoadXml(text, path, document);
  GpxWalker walker;
  document.traverse(walker);
  if (walker.readings.empty())
    throw FileError(path, walker.points == 0
                              ? "it holds no GPX track points"
                              : "none of its track points has both a place and a time");
  return std::move(walker.readings);
}

}  // namespace

GpsLog ParseGpsFile(std::string_view bytes, const Path& path) {
  std::string text = DecodeText(bytes, path);
  const size_t first = text.find_first_not_of(" \t\n");
  if (first != std::string::npos && text[first] == '<') return {FromGpx(text, path)};
  return AreSubtitles(text) ? ParseDjiSubtitles(text, path) : ParseGpsTable(std::move(text), path);
}

}  // namespace ekfsfm

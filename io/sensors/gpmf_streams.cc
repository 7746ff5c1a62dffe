#include "io/sensors/gpmf_streams.h"

#include <vector>

#include "io/base/binary.h"

namespace ekfsfm {
namespace {

struct GpmfItem {
  std::string_view key;
  // Zero if it holds further items.
  char type = 0;
  size_t count = 0;
  std::string_view data;
};

std::vector<GpmfItem> ItemsOf(std::string_view bytes) {
  constexpr size_t kHeader = 8;
  std::vector<GpmfItem> items;
  while (bytes.size() >= kHeader && bytes[0] != 0) {
    ByteReader reader(bytes, {}, std::endian::big);
    const std::string_view key = reader.Take(4, 1);
    const char type = reader.Read<char>();
    const size_t size = reader.Read<std::uint8_t>();
    const size_t count = reader.Read<std::uint16_t>();
    items.push_back({key, type, count, reader.Take(size * count, 1)});
    // Padded to whole words.
    bytes.remove_prefix(std::min(bytes.size(), kHeader + (size * count + 3) / 4 * 4));
  }
  return items;
}

// With the bytes that it takes.
std::pair<double, size_t> ReadValue(ByteReader& reader, char type) {
  const auto read = [&](auto kind) {
    return std::pair(static_cast<double>(reader.Read<decltype(kind)>()), sizeof(kind));
  };
  switch (type) {
    case 'b': return read(std::int8_t{});
    case 'B': return read(std::uint8_t{});
    case 's': return read(std::int16_t{});
    case 'S': return read(std::uint16_t{});
    case 'l': return read(std::int32_t{});
    case 'L': return read(std::uint32_t{});
    case 'j': return read(std::int64_t{});
    case 'J': return read(std::uint64_t{});
    case 'f': return read(float{});
    case 'd': return read(double{});
    default: throw FileError({}, "a number has an unknown type");
  }
}

// `layout` has the types of a sample of the mixed type.
std::vector<double> ValuesOf(const GpmfItem& item, std::string_view layout = {}) {
  const std::string_view types =
      item.type == '?' && !layout.empty() ? layout : std::string_view(&item.type, 1);
  ByteReader reader(item.data, {}, std::endian::big);
  std::vector<double> values;
  for (size_t used = 0; used < item.data.size();) {
    const auto [value, size] = ReadValue(reader, types[values.size() % types.size()]);
    values.push_back(value);
    used += size;
  }
  return values;
}

double FirstValueOf(const GpmfItem& item) {
  ByteReader reader(item.data, {}, std::endian::big);
  return ReadValue(reader, item.type).first;
}

void AppendSamples(const std::vector<double>& values, size_t count,
                   const std::vector<double>& divisors, Eigen::MatrixXd& samples) {
  if (count == 0) return;
  const size_t width = values.size() / count;
  const auto rows = static_cast<Eigen::Index>(width);
  if (divisors.empty() || width * count != values.size() ||
      (samples.size() > 0 && samples.rows() != rows))
    throw FileError({}, "samples differ in length");
  const Eigen::Index first = samples.cols();
  samples.conservativeResize(rows, first + static_cast<Eigen::Index>(count));
  for (size_t i = 0; i < values.size(); ++i)
    samples.data()[first * rows + static_cast<Eigen::Index>(i)] =
        values[i] / divisors[i % width % divisors.size()];
  if (!(samples.array().abs() < 1e30).all()) throw FileError({}, "a sample is not finite");
}

void ReadStream(std::string_view bytes, std::map<std::string, GpmfStream>& streams) {
  GpmfStream stream;
  std::string key;
  std::vector<double> divisors = {1};
  std::string_view layout;
  for (const GpmfItem& item : ItemsOf(bytes)) {
    const std::string_view text = item.data.substr(0, item.data.find('\0'));
    if (item.key == "SCAL") divisors = ValuesOf(item);
    if (item.key == "TYPE") layout = text;
    if (item.key == "ORIN") stream.axes = text;
    if (item.key == "STMP") stream.stamp = FirstValueOf(item) / 1e6;
    if (item.key == "GPSA") stream.is_above_sea_level = text == "MSLV";
    if (item.key == "GPSF") stream.fix = FirstValueOf(item);
    if (item.key == "GPSP") stream.dilution = FirstValueOf(item) / 100;
    for (const std::string_view known : {"GYRO", "ACCL", "GPS5", "GPS9", "SHUT"}) {
      if (item.key != known) continue;
      key = known;
      AppendSamples(ValuesOf(item, layout), item.count, divisors, stream.samples);
    }
  }
  if (stream.samples.size() > 0) streams.emplace(key, std::move(stream));
}

}  // namespace

std::map<std::string, GpmfStream> ParseGpmfStreams(std::string_view packet) {
  // A drone or a watch may add a device of its own.
  constexpr std::string_view kCamera("\0\0\0\1", 4);
  std::map<std::string, GpmfStream> streams;
  for (const GpmfItem& device : ItemsOf(packet)) {
    if (device.key != "DEVC" || device.type != 0) continue;
    for (const GpmfItem& item : ItemsOf(device.data)) {
      if (item.key == "DVID" && item.data != kCamera) break;
      if (item.key == "STRM" && item.type == 0) ReadStream(item.data, streams);
    }
  }
  return streams;
}

}  // namespace ekfsfm

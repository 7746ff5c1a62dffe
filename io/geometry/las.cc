#include "io/geometry/las.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "io/base/binary.h"
#include "io/sensors/local_frame.h"

namespace ekfsfm {
namespace {

void AppendPadded(std::string& bytes, std::string_view text, size_t size) {
  bytes += text.substr(0, size);
  bytes.append(size - std::min(size, text.size()), '\0');
}

// A tenth of a millimetre, or the finest power of ten at which 32 bits span the points.
Eigen::Vector3d StepsFor(const Eigen::AlignedBox3d& box, const CoordinateSystem& system) {
  const double flat = system.kind == CoordinateSystem::Kind::kGeographic ? 1e-9 : 1e-4;
  Eigen::Vector3d steps(flat, flat, 1e-4);
  for (int axis = 0; axis < 3; ++axis) {
    while ((box.sizes()[axis] + 1) / steps[axis] > std::numeric_limits<std::int32_t>::max())
      steps[axis] *= 10;
  }
  return steps;
}

std::string LasHeader(std::uint64_t points, const Eigen::AlignedBox3d& box,
                      const Eigen::Vector3d& steps, const Eigen::Vector3d& offsets,
                      const std::string& wkt) {
  using U16 = std::uint16_t;
  constexpr U16 kHeaderBytes = 375;
  constexpr U16 kRecordHeaderBytes = 54;
  constexpr U16 kHasWkt = 1 << 4;
  constexpr U16 kWktRecord = 2112;
  constexpr std::uint8_t kFormat = 7;
  constexpr U16 kPointBytes = 36;
  std::string bytes = "LASF";
  AppendBytes(bytes, U16{0}, kHasWkt, std::array<char, 16>{}, std::array<std::uint8_t, 2>{1, 4});
  AppendPadded(bytes, "OTHER", 32);
  AppendPadded(bytes, "ekfsfm " EKFSFM_VERSION, 32);
  // It has no date, so that the same input gives the same bytes.
  AppendBytes(bytes, U16{0}, U16{0}, kHeaderBytes,
              static_cast<std::uint32_t>(kHeaderBytes + kRecordHeaderBytes + wkt.size() + 1),
              std::uint32_t{1}, kFormat, kPointBytes);
  // The counts of the older versions.
  AppendBytes(bytes, std::array<std::uint32_t, 6>{});
  AppendBytes(bytes, steps.x(), steps.y(), steps.z(), offsets.x(), offsets.y(), offsets.z());
  for (int axis = 0; axis < 3; ++axis) AppendBytes(bytes, box.max()[axis], box.min()[axis]);
  // No waveforms and no extended records. Every point is a first return.
  AppendBytes(bytes, std::array<std::uint64_t, 2>{}, std::uint32_t{0}, points,
              std::array<std::uint64_t, 15>{points});

  AppendBytes(bytes, U16{0});
  AppendPadded(bytes, "LASF_Projection", 16);
  AppendBytes(bytes, kWktRecord, static_cast<U16>(wkt.size() + 1));
  AppendPadded(bytes, "Coordinate system", 32);
  AppendPadded(bytes, wkt, wkt.size() + 1);
  return bytes;
}

}  // namespace

void WriteLas(const Path& file, const LasPoints& points, const GeoPoint& origin,
              const CoordinateSystem& system) {
  // Point by point, so that the grid's scale and convergence and the Earth's curve all count.
  const auto coordinates_of = [&](const ScenePoint& point) {
    return system.FromEarth(FromLocal(origin, point.position));
  };
  std::uint64_t count = 0;
  Eigen::AlignedBox3d box;
  points([&](const ScenePoint& point, size_t /*model*/) {
    if (const std::optional<Eigen::Vector3d> coordinates = coordinates_of(point)) {
      box.extend(*coordinates);
      ++count;
    }
  });
  if (count == 0) box.extend(Eigen::Vector3d::Zero());
  const Eigen::Vector3d offsets = box.min().array().floor();
  const Eigen::Vector3d steps = StepsFor(box, system);
  const auto ticks_of = [&](const Eigen::Vector3d& coordinates) -> Eigen::Vector3d {
    return (coordinates - offsets).cwiseQuotient(steps).array().round();
  };
  box = {offsets + ticks_of(box.min()).cwiseProduct(steps),
         offsets + ticks_of(box.max()).cwiseProduct(steps)};
  WriteFile(file, LasHeader(count, box, steps, offsets, system.wkt));
  std::string bytes;
  points([&](const ScenePoint& point, size_t model) {
    constexpr std::uint8_t kOnlyReturn = 0x11;
    constexpr size_t kBytesAtOnce = 1 << 24;
    const std::optional<Eigen::Vector3d> coordinates = coordinates_of(point);
    if (!coordinates) return;
    const Eigen::Vector3i ticks = ticks_of(*coordinates).cast<int>();
    // No intensity, class, scan angle or time.
    AppendBytes(bytes, ticks.x(), ticks.y(), ticks.z(), std::uint16_t{0}, kOnlyReturn,
                std::array<char, 5>{}, static_cast<std::uint16_t>(model + 1), 0.0);
    for (const std::uint8_t level : point.colour)
      AppendBytes(bytes, static_cast<std::uint16_t>(257 * level));
    if (bytes.size() > kBytesAtOnce) AppendToFile(file, std::exchange(bytes, {}));
  });
  AppendToFile(file, bytes);
}

}  // namespace ekfsfm

#pragma once

#include <cstring>
#include <tuple>

#include "io/base/binary.h"
#include "sfm/scene/stored_map.h"

// What a map's blobs hold: these parts in a row, little-endian and without padding. A list is its
// items in a row.
namespace ekfsfm::blob {

inline auto Parts(Rigid3& x) { return std::tie(x.rotation.coeffs(), x.translation); }
inline auto Parts(ShutterMotion& x) { return std::tie(x.skew, x.shift); }
inline auto Parts(Camera& x) {
  return std::tie(x.fx, x.fy, x.cx, x.cy, x.k1, x.k2, x.p1, x.p2, x.k3, x.k4, x.k5, x.k6);
}
inline auto Parts(Keypoint& x) {
  return std::tie(x.pixel, x.sigma, x.colour, x.kind, x.elongation);
}
inline auto Parts(Arrival& x) { return std::tie(x.keypoint, x.pixel); }
inline auto Parts(Match& x) { return std::tie(x.first, x.second); }
inline auto Parts(Observation& x) { return std::tie(x.view, x.keypoint); }

static_assert(sizeof(Elongation) == 2 && sizeof(Descriptor) == kDescriptorSize && sizeof(int) == 4);

// Calls `visit` with the address and size of each run of bytes.
template <typename Value, typename Visit>
void ForEachRun(Value& value, const Visit& visit) {
  if constexpr (requires { Parts(value); }) {
    std::apply([&](auto&... parts) { (ForEachRun(parts, visit), ...); }, Parts(value));
  } else if constexpr (requires { value.data(); }) {
    visit(value.data(), value.size() * sizeof(*value.data()));
  } else {
    visit(&value, sizeof(value));
  }
}

template <typename Item>
size_t SizeOf() {
  Item item = {};
  size_t size = 0;
  ForEachRun(item, [&](const void* /*run*/, size_t bytes) { size += bytes; });
  return size;
}

template <typename Item>
std::string Pack(std::span<Item> items) {
  std::string bytes(items.size() * SizeOf<Item>(), '\0');
  char* next = bytes.data();
  for (Item& item : items) {
    ForEachRun(item, [&](const void* run, size_t size) {
      std::memcpy(next, run, size);
      next += size;
    });
  }
  return bytes;
}

// `bytes` must have the items' size.
template <typename Item>
void Unpack(std::string_view bytes, std::span<Item> items) {
  const char* next = bytes.data();
  for (Item& item : items) {
    ForEachRun(item, [&](void* run, size_t size) {
      std::memcpy(run, next, size);
      next += size;
    });
  }
}

}  // namespace ekfsfm::blob

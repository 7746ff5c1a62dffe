#pragma once

#include <memory>

#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

struct StoredMap;

// A map that can be used again: keyframes with their descriptors, points, covariances and cameras.
// It never changes. Copies share it, and any thread may read it. What takes one by value needs no
// second copy of its memory if it is given the last.
//
//   const SavedMap map = mapper.Save();    // or ReadMap(path), of <ekfsfm/io/maps.h>
//   Localizer localizer(map, camera);
class SavedMap {
 public:
  // Its poses, points and cameras. The frames are in the order of their captures.
  [[nodiscard]] Reconstruction Scene() const;

 private:
  friend struct StoredMap;
  explicit SavedMap(std::shared_ptr<StoredMap> stored) : stored_(std::move(stored)) {}

  std::shared_ptr<StoredMap> stored_;
};

}  // namespace ekfsfm

#pragma once

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

// A map without descriptors, of a result that has saved none. Its views are the result's frames and
// its submaps the models. A fix is made of each GPS residual, with the receiver's usual error.
StoredMap MapOfScene(const Reconstruction& scene);

}  // namespace ekfsfm

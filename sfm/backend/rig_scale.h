#pragma once

#include "sfm/optim/map_bundle.h"

// The length of a rig's unit in a submap.
namespace ekfsfm {

// Merges and loops leave it uneven. This gives each rig one throughout, and brings a submap in
// which mounts in metres are known into metres.
void LevelRigScale(Map& map, int submap);

// For BundleOptions. Zero if no companion in the submap has a scale that is still unknown.
double RigScaleSigma(const Map& map, int submap);

// Makes it known if `sample`, which has been adjusted with these options, determines it.
void ReviewRigScale(Map& map, int submap, const Bundle& sample, const BundleOptions& options);

// For a submap that one camera has begun: so small a rig that its cameras nearly share a centre.
void AssumeRigScale(Map& map, int submap);

void SetRigScale(Map& map, int submap, const RigScale& scale);

}  // namespace ekfsfm

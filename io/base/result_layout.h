#pragma once

// The entries of a result's folder that more than their writer must know.
namespace ekfsfm {

constexpr const char* kMapFileName = "map.sqlite";
constexpr const char* kFramesFolder = "images";
constexpr const char* kPinholeFolder = "pinhole";
constexpr const char* kLinkedFolder = "linked";
constexpr const char* kDenseCloudName = "dense.ply";
constexpr const char* kMeshName = "mesh.ply";
constexpr const char* kTexturedMeshName = "mesh.glb";

// Where one of these is taken, the next has -2 after it, and so on.
constexpr const char* kPartialFolder = "partial";
constexpr const char* kRecordingFolder = "recording";
constexpr const char* kRecoveredFolder = "recovered";
constexpr const char* kReplacedFolder = "replaced";

}  // namespace ekfsfm

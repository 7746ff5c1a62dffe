#pragma once

#include "sfm/scene/view_pair.h"

namespace ekfsfm {

// An edge of the view graph, as the global solution takes it.
struct GraphEdge {
  enum class Role {
    kTree,     // Of the maximum spanning forest.
    kBraced,   // It closes triangles with stronger edges.
    kLoop,     // It lies in no such triangle, so only a solution without it can judge it.
    kRefuted,  // It breaks more of them than it closes.
  };

  GraphEdge(const ViewPair& verified, double strength) : pair(&verified), weight(strength) {}

  [[nodiscard]] bool IsTrusted() const { return role <= Role::kBraced; }
  [[nodiscard]] ViewId Across(ViewId view) const { return pair->first + pair->second - view; }
  [[nodiscard]] const Rigid3& Pose() const {
    const TwoViewGeometry& own = pair->geometry;
    return own.twin && is_twin ? *own.twin : own.second_from_first;
  }
  // Of the rotation, with what the flaws of a lens or a shutter add to the keypoints' noise.
  [[nodiscard]] Eigen::Matrix3d Covariance() const;

  const ViewPair* pair;
  double weight;
  bool is_twin = false;
  Role role = Role::kTree;
  // Found along its epipolar lines, besides its inliers.
  std::vector<Match> guided = {};
};

// Chooses between twins by the triangles that they close, and lowers the weights of edges that
// break theirs. Then it gives each edge its role, the strongest first, and leaves them in that
// order. A look-alike thus never connects two views that true neighbours connect better.
void JudgeByCycles(int views, std::vector<GraphEdge>& edges);

// The tree edges of each view, for walking them.
struct Forest {
  Forest(int views, std::span<const GraphEdge> edges);

  // By view: cam_from_world along the tree, with its root as the world.
  [[nodiscard]] std::vector<Eigen::Quaterniond> Rotations() const;

  // The views that have an edge, tree by tree, each after its parent. A root is its tree's first.
  std::vector<ViewId> order;
  // By view: the edge to its parent, or null.
  std::vector<const GraphEdge*> up;
};

}  // namespace ekfsfm

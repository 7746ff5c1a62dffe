#include "sfm/graph/rotation_averaging.h"

#include <Eigen/LU>

#include "pose/rotation.h"
#include "sfm/graph/triple_system.h"

namespace ekfsfm {

std::vector<Eigen::Quaterniond> AverageRotations(int views, std::span<const GraphEdge> edges) {
  const Forest forest(views, edges);
  std::vector<Eigen::Quaterniond> rotations = forest.Rotations();
  BlockPattern pattern = TripleSystem::EmptyPattern(views);
  for (const GraphEdge& edge : edges) {
    if (edge.IsTrusted()) TripleSystem::Couple(edge.pair->first, edge.pair->second, pattern);
  }
  TripleSystem system(pattern);
  // In sigmas. A wide loss lets a loop spread its drift, and a narrow one then drops what is false.
  for (const double loss_scale : {30, 10, 5, 3, 2, 1, 1, 1}) {
    for (const GraphEdge& edge : edges) {
      if (!edge.IsTrusted()) continue;
      const ViewId first = edge.pair->first;
      const ViewId second = edge.pair->second;
      // All in the world's axes, where a step turns a view by Exp() on the right.
      const Eigen::Vector3d error =
          LogRotation(rotations[second].conjugate() * edge.Pose().rotation * rotations[first]);
      const Eigen::Matrix3d axes = rotations[second].toRotationMatrix();
      Eigen::Matrix3d information = axes.transpose() * edge.Covariance().inverse() * axes;
      information /= 1 + error.dot(information * error) / Square(loss_scale);
      system.Add(first, first, information);
      system.Add(second, second, information);
      system.Add(second, first, -information);
      system.AddRight(second, information * error);
      system.AddRight(first, -information * error);
    }
    for (const ViewId view : forest.order) {
      if (forest.up[view] == nullptr) system.Add(view, view, Eigen::Matrix3d::Identity());
    }
    const Eigen::Matrix3Xd steps = system.Solve();
    for (const ViewId view : forest.order)
      rotations[view] = (rotations[view] * ExpRotation(steps.col(view))).normalized();
  }
  return rotations;
}

}  // namespace ekfsfm

#pragma once

#include "sfm/graph/view_graph.h"
#include "tests/support/geometry.h"

namespace ekfsfm {

// Views with no poses, and pairs of them. Keypoint i of every view shows point i, if it is in
// sight.
class SyntheticGraph {
 public:
  SyntheticGraph(std::vector<Rigid3> poses, std::vector<Eigen::Vector3d> points,
                 const Camera& camera = kPinhole)
      : truth(std::move(poses)),
        map({.cameras = {{camera, {640, 480}}}}),
        points_(std::move(points)) {
    Dice dice(5);
    for (const Rigid3& pose : truth) {
      Features features{.keypoints = {}, .descriptors = std::vector<Descriptor>(points_.size())};
      for (const Correspondence& seen : dice.Observe(points_, pose, 0.3, camera))
        features.keypoints.push_back({seen.pixel.cast<float>()});
      const ViewId view = map.ViewCount();
      map.SetFeatures(map.AddView(view, {0, {640, 480}}, {view - 1, view}), std::move(features));
    }
  }

  // With up to so many matches. Point i of the first view is taken for point i + `shift`.
  void Pair(ViewId first, ViewId second, size_t count = 120, int shift = 0) {
    ViewPair pair{first, second};
    const auto total = static_cast<int>(points_.size());
    for (int i = 0; i < total && pair.matches.size() < count; ++i) {
      if (Sees(first, i) && Sees(second, (i + shift) % total))
        pair.matches.push_back({i, (i + shift) % total});
    }
    map.SetPair(std::move(pair));
  }

  // Each view with those up to so many after it.
  void Chain(int reach) {
    for (ViewId second = 1; second < map.ViewCount(); ++second) {
      for (ViewId first = std::max(0, second - reach); first < second; ++first) Pair(first, second);
    }
  }

  std::vector<GraphEdge> Edges() {
    ViewGraph graph(map, {}, 0);
    graph.VerifyAll();
    return graph.Edges();
  }

  std::vector<Rigid3> truth;
  Map map;

 private:
  [[nodiscard]] bool Sees(ViewId view, int point) const {
    return map.ImageOf(view).ProjectIntoImage(truth[view] * points_[point]).has_value();
  }

  std::vector<Eigen::Vector3d> points_;
};

}  // namespace ekfsfm

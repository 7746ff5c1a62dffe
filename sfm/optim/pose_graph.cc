#include "sfm/optim/pose_graph.h"

#include "pose/rotation.h"
#include "sfm/optim/block_system.h"

namespace ekfsfm {
namespace {

struct PoseEdge {
  int later = 0;
  int earlier = 0;
  double weight = 1;
};

// Finds the six numbers at each node whose differences along the edges are closest to those
// wanted, with one node pinned at zero and one at a given value.
class GraphSolver {
 public:
  GraphSolver(int nodes, const std::vector<PoseEdge>& edges, int held, int moved)
      : edges_(edges), moved_(moved), pattern_(PatternOf(nodes, edges)), cholesky_(pattern_) {
    std::vector<Matrix6d> blocks(pattern_.Blocks().size(), Matrix6d::Zero());
    const auto add = [&](int row, int column, double value) {
      blocks[pattern_.Index(row, column)].diagonal().array() += value;
    };
    for (const PoseEdge& edge : edges) {
      add(edge.later, edge.later, edge.weight);
      add(edge.earlier, edge.earlier, edge.weight);
      add(edge.later, edge.earlier, -edge.weight);
    }
    add(held, held, kPin);
    add(moved, moved, kPin);
    cholesky_.Factor(blocks);
  }

  template <typename Wanted>
  Eigen::Matrix<double, 6, Eigen::Dynamic> Solve(const Vector6d& at_moved,
                                                 const Wanted& wanted) const {
    Eigen::Matrix<double, 6, Eigen::Dynamic> right = Eigen::MatrixXd::Zero(6, pattern_.Size());
    right.col(moved_) = kPin * at_moved;
    for (const PoseEdge& edge : edges_) {
      const Vector6d pull = edge.weight * wanted(edge);
      right.col(edge.later) += pull;
      right.col(edge.earlier) -= pull;
    }
    return cholesky_.Solve(right.reshaped()).reshaped(6, pattern_.Size());
  }

 private:
  static constexpr double kPin = 1e6;

  static BlockPattern PatternOf(int nodes, const std::vector<PoseEdge>& edges) {
    BlockPattern pattern(nodes);
    for (const PoseEdge& edge : edges) pattern.Add(edge.later, edge.earlier);
    return pattern;
  }

  const std::vector<PoseEdge>& edges_;
  int moved_;
  BlockPattern pattern_;
  BlockCholesky cholesky_;
};

}  // namespace

void SpreadCorrection(Map& map, ViewId held, ViewId moved, const Similarity3& correction) {
  const int submap = map.SubmapOf(held);
  const std::vector<ViewId> keyframes = map.KeyframesOf(submap);
  const int count = static_cast<int>(keyframes.size());
  std::vector<int> node_of(map.ViewCount(), kNone);
  for (int node = 0; node < count; ++node) node_of[keyframes[node]] = node;
  const auto centre = [&](int node) { return map.CentreOf(keyframes[node]); };

  std::vector<PoseEdge> edges;
  for (int node = 0; node < count; ++node) {
    // A faint chain keeps the graph in one piece.
    if (node > 0) edges.push_back({node, node - 1, 1e-3});
    if (!map.IsLead(keyframes[node])) edges.push_back({node, node_of[map.LeadOf(keyframes[node])]});
    for (const ViewId neighbour : map.Neighbourhood(keyframes[node], 4)) {
      const int other = node_of[neighbour];
      if (other != node) edges.push_back({std::max(node, other), std::min(node, other)});
    }
  }

  // Rotation and log scale first. Given those, the shifts are linear too.
  const GraphSolver solver(count, edges, node_of[held], node_of[moved]);
  Vector6d at_moved = Vector6d::Zero();
  at_moved.head<4>() << LogRotation(correction.rotation), std::log(correction.scale);
  const auto turns =
      solver.Solve(at_moved, [](const PoseEdge& /*edge*/) { return Vector6d::Zero(); });
  const auto linear_part = [](const Vector6d& turn) {
    return Similarity3{std::exp(turn[3]), ExpRotation(turn.head<3>())};
  };

  at_moved << correction * map.CentreOf(moved) - map.CentreOf(moved), Eigen::Vector3d::Zero();
  const auto shifts = solver.Solve(at_moved, [&](const PoseEdge& edge) {
    const Eigen::Vector3d step = centre(edge.later) - centre(edge.earlier);
    Vector6d wanted = Vector6d::Zero();
    wanted.head<3>() =
        linear_part((turns.col(edge.later) + turns.col(edge.earlier)) / 2) * step - step;
    return wanted;
  });

  std::vector<Similarity3> corrections;
  for (int node = 0; node < count; ++node) {
    Similarity3& own = corrections.emplace_back(linear_part(turns.col(node)));
    own.translation = centre(node) + shifts.col(node).head<3>() - own * centre(node);
  }
  BendSubmap(map, submap, [&](ViewId view) { return corrections[node_of[map.KeyframeFor(view)]]; });
}

void BendSubmap(Map& map, int submap, const std::function<Similarity3(ViewId)>& correction_of) {
  for (const PointId point : map.PointsSeenBy(map.KeyframesOf(submap))) {
    const std::vector<Observation>& track = map.Point(point).track;
    map.MovePoint(point, correction_of(track[track.size() / 2].view));
  }
  for (const ViewId view : map.ViewsOf(submap)) {
    if (!map.FrameOf(view).known) map.MoveView(view, correction_of(view));
  }
}

}  // namespace ekfsfm

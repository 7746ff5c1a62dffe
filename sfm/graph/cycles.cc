#include "sfm/graph/cycles.h"

#include "pose/rotation.h"
#include "sfm/util/disjoint_sets.h"

namespace ekfsfm {
namespace {

// By view, and then by the view across.
using Adjacency = std::vector<std::map<ViewId, const GraphEdge*>>;

void Link(const GraphEdge& edge, Adjacency& adjacency) {
  adjacency[edge.pair->first][edge.pair->second] = &edge;
  adjacency[edge.pair->second][edge.pair->first] = &edge;
}

Eigen::Quaterniond TurnFrom(ViewId view, const GraphEdge& edge) {
  return view == edge.pair->first ? edge.Pose().rotation : edge.Pose().rotation.conjugate();
}

// The unit step from this view to the one across, in its own axes.
Eigen::Vector3d StepFrom(ViewId view, const GraphEdge& edge) {
  return (view == edge.pair->first ? edge.Pose().Centre() : edge.Pose().translation).normalized();
}

// Whether steps in these directions can lead round to where they began. The next repeat of a
// pattern has the true one's rotation, but not its direction.
bool LeadRound(const std::array<Eigen::Vector3d, 3>& steps, double variance) {
  constexpr double kMaxMiss = Radians(15);
  double miss = HUGE_VAL;
  for (size_t i = 0; i < steps.size(); ++i) {
    const Eigen::Vector3d back = -steps[i];
    const Eigen::Vector3d& one = steps[(i + 1) % 3];
    const Eigen::Vector3d& other = steps[(i + 2) % 3];
    // It is none if the way back lies on the arc between the other two.
    miss = std::min(miss,
                    AngleBetween(back, one) + AngleBetween(back, other) - AngleBetween(one, other));
  }
  return miss < kMaxMiss + 2 * std::sqrt(variance);
}

// A triangle counts as much as its weakest other edge, up to the weight of this one.
struct TriangleVote {
  TriangleVote(const GraphEdge& edge, const Adjacency& adjacency) {
    constexpr double kSigmas = 3;
    // Or a vague edge would close any.
    constexpr double kMaxGap = Radians(5);
    const auto& at_second = adjacency[edge.pair->second];
    for (const auto& [third, one] : adjacency[edge.pair->first]) {
      const auto found = at_second.find(third);
      if (found == at_second.end()) continue;
      const GraphEdge& other = *found->second;
      const double gap = edge.Pose().rotation.angularDistance(TurnFrom(third, other) *
                                                              TurnFrom(edge.pair->first, *one));
      const double variance = (edge.Covariance() + one->Covariance() + other.Covariance()).trace();
      const ViewId first = edge.pair->first;
      double step_variance = 0;
      for (const GraphEdge* side : {&edge, one, &other}) {
        const TwoViewGeometry& geometry = side->pair->geometry;
        step_variance += geometry.model == PairModel::kRotation
                             ? HUGE_VAL
                             : geometry.covariance.diagonal().head<3>().sum();
      }
      const bool closes =
          gap < std::min(kMaxGap, kSigmas * std::sqrt(variance)) &&
          LeadRound({StepFrom(first, edge),
                     edge.Pose().rotation.conjugate() * StepFrom(edge.pair->second, other),
                     -StepFrom(first, *one)},
                    step_variance);
      (closes ? closed : broken) +=
          std::min({one->weight, other.weight, edge.weight}) / edge.weight;
    }
  }

  double closed = 0;
  double broken = 0;
};

// Returns the vote on what it has chosen.
TriangleVote ChooseTwin(GraphEdge& edge, const Adjacency& adjacency) {
  const TriangleVote vote(edge, adjacency);
  if (!edge.pair->geometry.twin) return vote;
  GraphEdge other = edge;
  other.is_twin = !edge.is_twin;
  const TriangleVote other_vote(other, adjacency);
  if (other_vote.closed <= vote.closed) return vote;
  edge = other;
  return other_vote;
}

void GiveRoles(int views, std::vector<GraphEdge>& edges) {
  std::ranges::stable_sort(edges, std::greater(), &GraphEdge::weight);
  DisjointSets trees(views);
  Adjacency trusted(views);
  const auto judge = [&](GraphEdge& edge) {
    using Role = GraphEdge::Role;
    const TriangleVote vote = ChooseTwin(edge, trusted);
    edge.role = trees.Unite(edge.pair->first, edge.pair->second) ? Role::kTree
                : vote.closed > vote.broken                      ? Role::kBraced
                : vote.broken > 0                                ? Role::kRefuted
                                                                 : Role::kLoop;
    if (edge.IsTrusted()) Link(edge, trusted);
  };
  std::ranges::for_each(edges, judge);
  // A weaker edge may have completed a triangle.
  for (GraphEdge& edge : edges) {
    if (edge.role == GraphEdge::Role::kLoop) judge(edge);
  }
}

}  // namespace

Eigen::Matrix3d GraphEdge::Covariance() const {
  constexpr double kLeastSigma = Radians(0.2);
  constexpr double kShareOfTurn = 0.015;
  return pair->geometry.covariance.bottomRightCorner<3, 3>() +
         (Square(kLeastSigma) + Square(kShareOfTurn) * LogRotation(Pose().rotation).squaredNorm()) *
             Eigen::Matrix3d::Identity();
}

void JudgeByCycles(int views, std::vector<GraphEdge>& edges) {
  Adjacency all(views);
  for (const GraphEdge& edge : edges) Link(edge, all);
  for (GraphEdge& edge : edges) ChooseTwin(edge, all);
  std::vector<double> shares;
  shares.reserve(edges.size());
  for (GraphEdge& edge : edges) {
    const TriangleVote vote = ChooseTwin(edge, all);
    shares.push_back((1 + 2 * vote.closed) / (1 + 2 * (vote.closed + vote.broken)));
  }
  for (size_t i = 0; i < edges.size(); ++i) edges[i].weight *= shares[i];
  GiveRoles(views, edges);
}

Forest::Forest(int views, std::span<const GraphEdge> edges) : up(views, nullptr) {
  std::vector<std::vector<const GraphEdge*>> of_view(views);
  for (const GraphEdge& edge : edges) {
    if (edge.role != GraphEdge::Role::kTree) continue;
    of_view[edge.pair->first].push_back(&edge);
    of_view[edge.pair->second].push_back(&edge);
  }
  for (ViewId root = 0; root < views; ++root) {
    if (up[root] != nullptr || of_view[root].empty()) continue;
    order.push_back(root);
    for (size_t i = order.size() - 1; i < order.size(); ++i) {
      const ViewId view = order[i];
      for (const GraphEdge* edge : of_view[view]) {
        if (edge == up[view]) continue;
        order.push_back(edge->Across(view));
        up[order.back()] = edge;
      }
    }
  }
}

std::vector<Eigen::Quaterniond> Forest::Rotations() const {
  std::vector<Eigen::Quaterniond> rotations(up.size(), Eigen::Quaterniond::Identity());
  for (const ViewId view : order) {
    if (const GraphEdge* edge = up[view])
      rotations[view] = TurnFrom(edge->Across(view), *edge) * rotations[edge->Across(view)];
  }
  return rotations;
}

}  // namespace ekfsfm

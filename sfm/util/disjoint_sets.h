#pragma once

#include <cstddef>
#include <numeric>
#include <vector>

namespace ekfsfm {

// Union-find over the numbers from 0 to `count`, each at first alone.
class DisjointSets {
 public:
  explicit DisjointSets(std::size_t count) : leader_(count) {
    std::iota(leader_.begin(), leader_.end(), 0);
  }

  int RootOf(int item) {
    while (leader_[item] != item) item = leader_[item] = leader_[leader_[item]];
    return item;
  }

  // False if they were in one set already.
  bool Unite(int one, int other) {
    const int root = RootOf(one);
    const int other_root = RootOf(other);
    leader_[root] = other_root;
    return root != other_root;
  }

 private:
  std::vector<int> leader_;
};

}  // namespace ekfsfm

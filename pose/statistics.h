#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace ekfsfm {

// Rounded down.
inline size_t ShareOf(size_t count, double share) {
  return static_cast<size_t>(share * static_cast<double>(count));
}

// Reorders `values`. Zero for none.
inline double QuantileInPlace(std::vector<double>& values, double fraction) {
  if (values.empty()) return 0;
  const auto rank = static_cast<std::ptrdiff_t>(fraction * static_cast<double>(values.size()));
  const auto nth = values.begin() + std::min(rank, std::ssize(values) - 1);
  std::nth_element(values.begin(), nth, values.end());
  return *nth;
}

inline double Quantile(std::vector<double> values, double fraction) {
  return QuantileInPlace(values, fraction);
}

inline double Median(std::vector<double> values) { return QuantileInPlace(values, 0.5); }

}  // namespace ekfsfm

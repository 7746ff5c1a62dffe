#pragma once

#include <algorithm>
#include <vector>

namespace ekfsfm {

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

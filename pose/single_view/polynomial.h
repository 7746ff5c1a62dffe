#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace ekfsfm {

// Up to N values, without the heap.
template <typename T, size_t N>
struct FewOf {
  std::array<T, N> values{};
  size_t count = 0;

  void Add(const T& value) { values[count++] = value; }
  // NOLINTBEGIN(readability-identifier-naming): range-for needs these names.
  [[nodiscard]] const T* begin() const { return values.data(); }
  [[nodiscard]] const T* end() const { return values.data() + count; }
  // NOLINTEND(readability-identifier-naming)
};

// N coefficients, the constant first.
template <size_t N>
struct Polynomial {
  std::array<double, N> coefficients{};

  double operator()(double x) const {
    double value = 0;
    for (size_t i = N; i-- > 0;) value = value * x + coefficients[i];
    return value;
  }

  template <size_t M>
  Polynomial<N + M - 1> operator*(const Polynomial<M>& other) const {
    Polynomial<N + M - 1> product;
    for (size_t i = 0; i < N; ++i) {
      for (size_t j = 0; j < M; ++j) {
        product.coefficients[i + j] += coefficients[i] * other.coefficients[j];
      }
    }
    return product;
  }

  template <size_t M>
  void AddScaled(double factor, const Polynomial<M>& other) {
    static_assert(M <= N);
    for (size_t i = 0; i < M; ++i) coefficients[i] += factor * other.coefficients[i];
  }

  [[nodiscard]] Polynomial<N - 1> Derivative() const {
    Polynomial<N - 1> derivative;
    for (size_t i = 1; i < N; ++i) {
      derivative.coefficients[i - 1] = static_cast<double>(i) * coefficients[i];
    }
    return derivative;
  }

  // The simple roots in (low, high), ascending. The derivative's roots bracket them.
  [[nodiscard]] FewOf<double, N> Roots(double low, double high) const {
    FewOf<double, N> roots;
    if constexpr (N > 1) {
      FewOf<double, N - 1> ends = Derivative().Roots(low, high);
      ends.Add(high);
      for (const double end : ends) {
        if (((*this)(low) < 0) != ((*this)(end) < 0)) roots.Add(RootBetween(low, end));
        low = end;
      }
    }
    return roots;
  }

 private:
  // Newton's method, falling back on bisection.
  [[nodiscard]] double RootBetween(double low, double high) const {
    const Polynomial<N - 1> slope = Derivative();
    const bool rising = (*this)(low) < 0;
    double x = (low + high) / 2;
    for (int i = 0; i < 80; ++i) {
      const double value = (*this)(x);
      ((value < 0) == rising ? low : high) = x;
      double next = x - value / slope(x);
      if (!(next >= low && next <= high)) next = (low + high) / 2;
      if (std::abs(next - x) <= 1e-13 * std::abs(x)) return next;
      x = next;
    }
    return x;
  }
};

}  // namespace ekfsfm

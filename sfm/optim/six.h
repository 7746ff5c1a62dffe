#pragma once

namespace ekfsfm {

// A column of a 6x6 block, in registers. Eigen's vectors stay two wide, even in code that is
// compiled for AVX2.
struct Six {
  using Four = double __attribute__((vector_size(32)));
  using Two = double __attribute__((vector_size(16)));
  using FourFloats = float __attribute__((vector_size(16)));

  // A vector at any address. GCC would split a memcpy() into halves, through the stack.
  template <typename Vector>
  struct [[gnu::packed, gnu::may_alias]] Unaligned {
    Vector value;
  };
  template <typename Vector>
  static const Unaligned<Vector>& At(const void* address) {
    return *static_cast<const Unaligned<Vector>*>(address);
  }
  template <typename Vector>
  static Unaligned<Vector>& At(void* address) {
    return *static_cast<Unaligned<Vector>*>(address);
  }

  static Six Load(const double* from) { return {At<Four>(from).value, At<Two>(from + 4).value}; }
  void Store(double* to) const {
    At<Four>(to).value = head;
    At<Two>(to + 4).value = tail;
  }
  void Store(float* to) const {
    At<FourFloats>(to).value = __builtin_convertvector(head, FourFloats);
    to[4] = static_cast<float>(tail[0]);
    to[5] = static_cast<float>(tail[1]);
  }

  double operator[](int i) const { return i < 4 ? head[i] : tail[i - 4]; }
  Six operator+(const Six& other) const { return {head + other.head, tail + other.tail}; }
  Six operator-(const Six& other) const { return {head - other.head, tail - other.tail}; }
  Six operator*(double factor) const { return {head * factor, tail * factor}; }

  Four head;
  Two tail;
};

}  // namespace ekfsfm

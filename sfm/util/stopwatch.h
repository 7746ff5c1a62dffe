#pragma once

#include <chrono>

namespace ekfsfm {

class Stopwatch {
 public:
  [[nodiscard]] double Seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// Adds the time of its scope to a total, once, even if an inner scope adds to the same.
class TimeInto {
 public:
  explicit TimeInto(double& seconds) : seconds_(seconds), before_(seconds) {}
  TimeInto(const TimeInto&) = delete;
  TimeInto& operator=(const TimeInto&) = delete;
  ~TimeInto() { seconds_ = before_ + watch_.Seconds(); }

 private:
  double& seconds_;
  double before_;
  Stopwatch watch_;
};

template <typename Work>
auto Timed(double& seconds, const Work& work) {
  const TimeInto timer(seconds);
  return work();
}

}  // namespace ekfsfm

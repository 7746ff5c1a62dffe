#pragma once

#include "ekfsfm/pose/ekfpnp.h"

namespace ekfsfm {

// Prints poses as they come, as TUM lines. It takes standard output for them alone: whatever else
// the program prints from then on goes to standard error.
class PosePrinter {
 public:
  PosePrinter();
  PosePrinter(const PosePrinter&) = delete;
  PosePrinter& operator=(const PosePrinter&) = delete;
  ~PosePrinter();

  // If nobody reads any more, the run goes on without printing.
  void Print(const PoseEstimate& pose);

  [[nodiscard]] bool IsOnTerminal() const { return is_on_terminal_; }

 private:
  int output_;
  bool is_on_terminal_;
  bool is_read_ = true;
};

}  // namespace ekfsfm

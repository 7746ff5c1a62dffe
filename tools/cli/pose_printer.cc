#include "tools/cli/pose_printer.h"

#include <unistd.h>

#include <cstdio>

#include "io/poses/trajectory_writer.h"

namespace ekfsfm {

PosePrinter::PosePrinter() : output_(dup(STDOUT_FILENO)), is_on_terminal_(isatty(output_) != 0) {
  std::fflush(stdout);
  dup2(STDERR_FILENO, STDOUT_FILENO);
}

PosePrinter::~PosePrinter() { close(output_); }

void PosePrinter::Print(const PoseEstimate& pose) {
  const std::string text = FormatLivePose(pose);
  is_read_ = is_read_ && write(output_, text.data(), text.size()) == std::ssize(text);
}

}  // namespace ekfsfm

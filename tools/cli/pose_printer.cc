#include "tools/cli/pose_printer.h"

#include <fmt/format.h>
#include <unistd.h>

#include <csignal>

#include "io/poses/trajectory_writer.h"

namespace ekfsfm {

PosePrinter::PosePrinter() : output_(dup(STDOUT_FILENO)), is_on_terminal_(isatty(output_) != 0) {
  std::fflush(stdout);
  dup2(STDERR_FILENO, STDOUT_FILENO);
  // A stream cannot be had again, so a reader that leaves must not cost the model.
  std::signal(SIGPIPE, SIG_IGN);
}

PosePrinter::~PosePrinter() { close(output_); }

void PosePrinter::Print(const PoseEstimate& pose) {
  std::string text = pose.status == PoseStatus::kStarted ? "# a new world frame\n" : "";
  text += pose.status == PoseStatus::kNoPose ? fmt::format("# {:.6f} has no pose\n", pose.time)
                                             : FormatTumLine(pose);
  is_read_ = is_read_ && write(output_, text.data(), text.size()) == std::ssize(text);
}

}  // namespace ekfsfm

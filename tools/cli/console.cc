#include "tools/cli/console.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>

#include "io/calibration/camera_text.h"
#include "io/report/summary.h"
#include "tools/cli/command.h"

namespace ekfsfm {
namespace {

constexpr std::string_view kClearLine = "\r\033[K";
std::atomic<bool> interrupted = false;
std::atomic<bool> was_asked_to_stop = false;
std::atomic<bool> may_finish = false;
Interrupt interrupt_meaning = Interrupt::kCutsShort;

}  // namespace

ProgressBar::ProgressBar(std::string task, int total)
    : task_(std::move(task)), total_(total), terminal_(isatty(STDERR_FILENO) != 0) {}

ProgressBar::~ProgressBar() {
  if (terminal_) std::fputs(kClearLine.data(), stderr);
}

void ProgressBar::Advance() {
  constexpr int kBarWidth = 24;
  ++done_;
  const double seconds = watch_.Seconds();
  if (seconds - last_shown_ < (terminal_ ? 0.1 : 5) && (terminal_ || done_ != total_)) return;
  last_shown_ = seconds;
  std::string state = std::to_string(done_);
  if (done_ <= total_) {
    const int left = static_cast<int>(std::ceil(seconds * (total_ - done_) / done_));
    state = fmt::format("{}/{}", done_, total_) +
            (left > 0 ? fmt::format(", {}:{:02} left", left / 60, left % 60) : "");
    if (terminal_)
      state =
          fmt::format("[{:-<{}}] {}", std::string(std::int64_t{kBarWidth} * done_ / total_, '#'),
                      kBarWidth, state);
  }
  Announce(task_ + ' ' + state);
}

void ProgressBar::Announce(const std::string& activity) const {
  // Unlike fmt::print, this does not throw once the terminal has closed.
  std::fputs((terminal_ ? std::string(kClearLine) + activity : activity + '\n').c_str(), stderr);
}

std::string OneLine(std::string text) {
  std::replace_if(
      text.begin(), text.end(), [](unsigned char letter) { return letter < ' '; }, '?');
  return text;
}

void PrintCamera(const CameraChoice& choice) {
  if (!choice.rig.empty()) {
    const bool are_given = std::ranges::all_of(
        choice.rig, [](const auto& other) { return other.first.cam_from_first.has_value(); });
    fmt::print("A rig of {} cameras, with mounts {}\n", choice.rig.size() + 1,
               are_given ? "from " + OneLine(choice.rig_files[0]) : "to be estimated");
  }
  if (!choice.is_calibrated) return;
  fmt::print("Camera from {}: {}\n", OneLine(choice.source), DescribeCamera(choice.camera));
  if (!choice.of_frames.empty())
    fmt::print("That is the median: {} frames have cameras of their own\n",
               choice.of_frames.size());
}

void PrintWarnings(const std::vector<std::string>& warnings) {
  constexpr size_t kMaxPrinted = 20;
  for (size_t i = 0; i < std::min(warnings.size(), kMaxPrinted); ++i)
    fmt::print(stderr, "warning: {}\n", OneLine(warnings[i]));
  if (warnings.size() > kMaxPrinted)
    fmt::print(stderr, "warning: and {} more\n", warnings.size() - kMaxPrinted);
}

void PrintEvaluation(const Evaluation& evaluation) {
  fmt::print("Against the ground truth: {} poses matched by {}, alignment {}\n",
             evaluation.frames.size(), evaluation.association, ToString(evaluation.alignment));
  if (std::isnan(evaluation.rotation_rmse_deg)) {
    fmt::print(
        "  position RMSE   absolute {:.6g}, relative {:.6g}; there are no orientations to "
        "compare\n",
        evaluation.position_rmse, evaluation.relative_position_rmse);
    return;
  }
  fmt::print("  absolute RMSE   position {:.6g}, rotation {:.6g} deg\n", evaluation.position_rmse,
             evaluation.rotation_rmse_deg);
  fmt::print("  relative RMSE   position {:.6g}, rotation {:.6g} deg\n",
             evaluation.relative_position_rmse, evaluation.relative_rotation_rmse_deg);
  fmt::print("  paper's means   translation {:.4g} %, rotation {:.4g} deg\n",
             evaluation.paper_translation_mean_percent, evaluation.paper_rotation_mean_deg);
  if (evaluation.straight_path &&
      (evaluation.alignment == Alignment::kSim3 || evaluation.alignment == Alignment::kSe3)) {
    PrintWarnings(
        {"the path is nearly straight, so positions hardly settle the rotation about it; try "
         "--align robust"});
  }
}

void ExitOnInterrupts() {
  struct sigaction action = {};
  action.sa_handler = [](int signal) {
    interrupted = true;
    // A terminal that closes sends several, and none of them is the user's second.
    if ((signal != SIGHUP && was_asked_to_stop.exchange(true)) || !may_finish)
      _exit(kExitInterrupted);
  };
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  // Under nohup, the run is to go on.
  if (std::signal(SIGHUP, SIG_IGN) != SIG_IGN) sigaction(SIGHUP, &action, nullptr);
}

void CatchInterrupts(Interrupt meaning) {
  interrupt_meaning = meaning;
  may_finish = true;
  // Whoever read the messages may have been stopped by the same signal.
  std::signal(SIGPIPE, SIG_IGN);
}

bool WasInterrupted() { return interrupted; }

bool WasCutShort() { return interrupted && interrupt_meaning == Interrupt::kCutsShort; }

}  // namespace ekfsfm

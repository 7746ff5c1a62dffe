#pragma once

#include <string>
#include <vector>

#include "ekfsfm/io/trajectory.h"
#include "io/run/camera_choice.h"
#include "sfm/util/stopwatch.h"

namespace ekfsfm {

// On standard error: a bar with a time estimate on a terminal, and a line now and then elsewhere.
class ProgressBar {
 public:
  // `total` is zero if it is not known.
  ProgressBar(std::string task, int total);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void Advance();

  // Says what is going on once the counted work is over.
  void Announce(const std::string& activity) const;

 private:
  std::string task_;
  int total_;
  int done_ = 0;
  bool terminal_;
  Stopwatch watch_;
  double last_shown_ = 0;
};

// With control characters replaced, so that a file name cannot break the line or the terminal.
std::string OneLine(std::string text);

// If it is from a calibration, so that a misreading shows.
void PrintCamera(const CameraChoice& choice);
void PrintWarnings(const std::vector<std::string>& warnings);
void PrintEvaluation(const Evaluation& evaluation);

// Ctrl-C, SIGTERM and the closing of the terminal then end the program with kExitInterrupted.
void ExitOnInterrupts();

enum class Interrupt {
  kCutsShort,
  kEndsTheInput,  // As for a camera, which has no other end. The program then exits as usual.
};

// From here on, the first of them only sets WasInterrupted(). A second Ctrl-C or SIGTERM ends
// the program. A pipe whose reader has left no longer does.
void CatchInterrupts(Interrupt meaning = Interrupt::kCutsShort);
bool WasInterrupted();
bool WasCutShort();

}  // namespace ekfsfm

#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ekfsfm {

constexpr int kExitDone = 0;
constexpr int kExitFailed = 1;
constexpr int kExitUsage = 2;
// As shells report a command that Ctrl-C stopped.
constexpr int kExitInterrupted = 130;

// A mistake on the command line, as against one in the data.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct FlagUse {
  // As typed, with dashes.
  std::string_view name;
  // What its value looks like. Empty for a switch.
  std::string_view value = {};
  bool required = false;
  // In place of the flag's general description.
  std::string_view help = {};
  // Its name in gflags, where another command has a flag of this name and another type.
  std::string_view variable = {};
};

struct Command {
  std::string_view name;
  std::string_view summary;
  // The names of its positional arguments. After "...", any number more may follow.
  std::string_view operand;
  std::string_view details;
  std::string_view example;
  std::vector<FlagUse> flags;
  int (*run)(const std::vector<std::string>& operands);
};

Command ReconstructCommand();
Command LocalizeCommand();
Command MergeCommand();
Command AlignCommand();
Command DensifyCommand();
Command ExportCommand();
Command EvaluateCommand();
Command PnpCommand();
Command TrackCommand();
Command SimulateCommand();
Command DemoCommand();

}  // namespace ekfsfm

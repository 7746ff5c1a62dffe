#pragma once

#include <span>

#include "tools/cli/command.h"

namespace ekfsfm {

// Sets the command's flags and returns its operands. gflags holds and checks the values, but its
// own parser knows no subcommands and exits with 1 where we promise 2.
std::vector<std::string> ParseArguments(const Command& command,
                                        std::span<const std::string> arguments);

std::string FormatHelp(const Command& command);
std::string FormatOverview(std::span<const Command> commands);

// "; did you mean X?", or nothing if no candidate is close.
std::string SuggestOneOf(std::string_view typed, const std::vector<std::string>& candidates);

}  // namespace ekfsfm

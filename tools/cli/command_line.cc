#include "tools/cli/command_line.h"

#include <fmt/format.h>
#include <gflags/gflags.h>

#include <algorithm>
#include <numeric>
#include <set>

namespace ekfsfm {
namespace {

std::string GflagsName(std::string_view typed) {
  std::string name(typed);
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
}

std::string VariableOf(const FlagUse& flag) {
  return GflagsName(flag.variable.empty() ? flag.name : flag.variable);
}

size_t EditDistance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j < row.size(); ++j) {
      const size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

const FlagUse& FindFlag(const Command& command, const std::string& name) {
  std::vector<std::string> known;
  for (const FlagUse& flag : command.flags) {
    if (GflagsName(flag.name) == GflagsName(name)) return flag;
    known.push_back(fmt::format("--{}", flag.name));
  }
  throw UsageError(
      fmt::format("{} has no flag --{}{}", command.name, name, SuggestOneOf("--" + name, known)));
}

}  // namespace

std::string SuggestOneOf(std::string_view typed, const std::vector<std::string>& candidates) {
  const auto distance = [&](const std::string& candidate) {
    return typed.size() > 3 && (candidate.starts_with(typed) || typed.starts_with(candidate))
               ? 1
               : EditDistance(typed, candidate);
  };
  const auto closest =
      std::min_element(candidates.begin(), candidates.end(),
                       [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
  return closest != candidates.end() && distance(*closest) <= 2
             ? fmt::format("; did you mean {}?", *closest)
             : "";
}

std::vector<std::string> ParseArguments(const Command& command,
                                        std::span<const std::string> arguments) {
  std::vector<std::string> operands;
  std::set<std::string_view> given;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const std::string& argument = arguments[i];
    const size_t start = argument.find_first_not_of('-');
    if (start == 0 || start == std::string::npos) {
      operands.push_back(argument);
      continue;
    }
    const size_t equals = argument.find('=');
    const FlagUse flag = FindFlag(command, argument.substr(start, equals - start));
    std::string value = equals == std::string::npos ? "true" : argument.substr(equals + 1);
    if (equals == std::string::npos && !flag.value.empty()) {
      value = i + 1 < arguments.size() && !arguments[i + 1].starts_with("--") ? arguments[++i] : "";
    }
    if (value.empty())
      throw UsageError(fmt::format("--{} needs a value: {}", flag.name, flag.value));
    if (gflags::SetCommandLineOption(VariableOf(flag).c_str(), value.c_str()).empty()) {
      throw UsageError(fmt::format("'{}' is not a valid value for --{}", value, flag.name));
    }
    given.insert(flag.name);
  }
  const size_t expected =
      command.operand.empty() ? 0 : 1 + std::ranges::count(command.operand, ' ');
  if (operands.size() < expected)
    throw UsageError(fmt::format("{} needs {}", command.name, command.operand));
  if (operands.size() > expected && !command.operand.ends_with("..."))
    throw UsageError(fmt::format("unexpected argument '{}'", operands.back()));
  for (const FlagUse& flag : command.flags) {
    if (flag.required && !given.contains(flag.name))
      throw UsageError(fmt::format("{} needs --{} {}", command.name, flag.name, flag.value));
  }
  return operands;
}

std::string FormatHelp(const Command& command) {
  std::string usage = fmt::format("ekfsfm {}{}{}", command.name, command.operand.empty() ? "" : " ",
                                  command.operand);
  std::string flags;
  for (const FlagUse& flag : command.flags) {
    const std::string form =
        fmt::format("--{}{}{}", flag.name, flag.value.empty() ? "" : " ", flag.value);
    if (flag.required) usage += ' ' + form;
    const std::string general =
        gflags::GetCommandLineFlagInfoOrDie(VariableOf(flag).c_str()).description;
    flags += fmt::format("  {}\n      {}\n", form, flag.help.empty() ? general : flag.help);
  }
  return fmt::format("Usage: {} [flags]\n\n{}.\n{}\n\nFlags:\n{}\nExample:\n  {}\n", usage,
                     command.summary, command.details, flags, command.example);
}

std::string FormatOverview(std::span<const Command> commands) {
  std::string text =
      "Usage: ekfsfm COMMAND [flags]\n\nStructure from motion for ordered captures, with an "
      "extended Kalman filter.\n\nCommands:\n";
  for (const Command& command : commands)
    text += fmt::format("  {:13}{}\n", command.name, command.summary);
  return text +
         "\nRun 'ekfsfm COMMAND --help' for its flags, and 'ekfsfm --version' for the version.\n";
}

}  // namespace ekfsfm

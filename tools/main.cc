#include <glog/logging.h>
#include <tbb/global_control.h>
#include <tbb/info.h>

#include <csignal>
#include <cstdlib>
#include <opencv2/core.hpp>
#include <opencv2/core/utils/logger.hpp>

#include "sfm/util/simd.h"
#include "tools/cli/command_line.h"
#include "tools/cli/console.h"
#include "tools/cli/flags.h"

namespace ekfsfm {
namespace {

void ApplySimdLimit() {
  const char* limit = std::getenv("EKFSFM_SIMD");
  if (limit == nullptr) return;
  // It allows all that there is.
  if (std::string_view(limit) == "avx512vnni") return;
  for (const Simd simd : {Simd::kPortable, Simd::kNeon, Simd::kAvx2, Simd::kAvx512}) {
    if (ToString(simd) == limit) return LimitSimd(simd);
  }
  throw UsageError("EKFSFM_SIMD is one of portable, neon, avx2, avx512, avx512vnni");
}

// The environment may change only while there is one thread, so the library leaves this to us.
void ConfigureOpenCv() {
  // It reads this as its codecs load. We report its failures ourselves.
  setenv("OPENCV_IO_MAX_IMAGE_PIXELS", std::to_string(kMaxPixels).c_str(), 1);
  cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
}

int RunCommand(const Command& command, std::span<const std::string> arguments) {
  if (std::any_of(arguments.begin(), arguments.end(),
                  [](const std::string& word) { return word == "--help" || word == "-h"; })) {
    fmt::print("{}", FormatHelp(command));
    return kExitDone;
  }
  const std::vector<std::string> operands = ParseArguments(command, arguments);
  FLAGS_logtostderr = true;
  FLAGS_v = static_cast<int>(FLAGS_verbose);
  FLAGS_minloglevel = FLAGS_verbose > 0 ? google::GLOG_INFO : google::GLOG_FATAL;
  google::InitGoogleLogging("ekfsfm");
  ApplySimdLimit();
  ConfigureOpenCv();
  // So that a limit on file size is a write error like any other.
  std::signal(SIGXFSZ, SIG_IGN);
  const size_t cores = tbb::info::default_concurrency();
  const size_t threads = FLAGS_threads > 0 ? std::min<size_t>(FLAGS_threads, cores) : cores;
  const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, threads);
  cv::setNumThreads(static_cast<int>(threads));
  return command.run(operands);
}

int Dispatch(std::vector<std::string> words, std::string& help_command) {
  const std::vector<Command> commands = {ReconstructCommand(), LocalizeCommand(), MergeCommand(),
                                         AlignCommand(),       DensifyCommand(),  ExportCommand(),
                                         EvaluateCommand(),    PnpCommand(),      TrackCommand(),
                                         SimulateCommand(),    DemoCommand()};
  if (words.size() == 2 && words[0] == "help") words = {words[1], "--help"};
  if (words.empty() || words[0] == "--help" || words[0] == "-h" || words[0] == "help") {
    fmt::print(words.empty() ? stderr : stdout, "{}", FormatOverview(commands));
    return words.empty() ? kExitUsage : kExitDone;
  }
  if (words[0] == "--version") {
    fmt::print("ekfsfm {}\n", EKFSFM_VERSION);
    return kExitDone;
  }
  std::vector<std::string> names = {"--help", "--version"};
  for (const Command& command : commands) {
    names.emplace_back(command.name);
    if (command.name != words[0]) continue;
    help_command += ' ' + words[0];
    return RunCommand(command, std::span(words).subspan(1));
  }
  throw UsageError(
      fmt::format("there is no command '{}'{}", words[0], SuggestOneOf(words[0], names)));
}

int Fail(int exit_code, const std::string& cause) {
  // So that the cause comes last.
  std::fflush(stdout);
  std::fputs(("ekfsfm: " + OneLine(cause) + '\n').c_str(), stderr);
  return exit_code;
}

int RunProgram(std::vector<std::string> words) {
  std::string help_command = "ekfsfm";
  try {
    const int exit_code = Dispatch(std::move(words), help_command);
    return std::fflush(stdout) == 0 ? exit_code
                                    : Fail(kExitFailed, "standard output cannot be written");
  } catch (const UsageError& error) {
    return Fail(kExitUsage, std::string(error.what()) + " (see '" + help_command + " --help')");
  } catch (const std::filesystem::filesystem_error& error) {
    return Fail(kExitFailed, error.path1().string() + ": " + error.code().message());
  } catch (const std::bad_alloc&) {
    return Fail(kExitFailed, "out of memory");
  } catch (const std::exception& error) {
    return Fail(kExitFailed, error.what());
  }
}

}  // namespace
}  // namespace ekfsfm

int main(int argc, char** argv) {
  ekfsfm::ExitOnInterrupts();
  const int exit_code = ekfsfm::RunProgram({argv + 1, argv + argc});
  return ekfsfm::WasCutShort() ? ekfsfm::kExitInterrupted : exit_code;
}

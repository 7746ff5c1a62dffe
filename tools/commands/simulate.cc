#include <gflags/gflags.h>

#include "tools/cli/flags.h"
#include "tools/simulation/experiments.h"

DEFINE_string(experiment, "all", "Which to run. 'all' includes the temple if --temple is given.");
DEFINE_uint32(
    repeats, 0,
    "Seeded runs for each figure. The default is the paper's: 100, and 50 for the temple.");
DEFINE_string(temple, "", "The TempleRing folder, for the paper's comparison on real images.");
DEFINE_string(path, "",
              "A real camera's trajectory, to add to the paths. It must keep facing one way.");

namespace ekfsfm {
namespace {

int RunSimulate(const std::vector<std::string>& /*operands*/) {
  Choose<bool>("experiment", FLAGS_experiment,
               {{"all", true},
                {"points", true},
                {"noise", true},
                {"cases", true},
                {"paths", true},
                {"temple", true}});
  if (FLAGS_experiment == "temple" && FLAGS_temple.empty())
    throw UsageError("--experiment temple needs --temple DIR");
  if (FLAGS_repeats > kMaxFrames) throw UsageError("--repeats is at most a million");
  const auto is_wanted = [](std::string_view name) {
    return FLAGS_experiment == "all" || FLAGS_experiment == name;
  };
  const auto repeats = [](int papers) {
    return Repeats{FLAGS_repeats > 0 ? static_cast<int>(FLAGS_repeats) : papers, FLAGS_seed};
  };

  OutputFolder out(FLAGS_out.empty() ? "simulation" : FLAGS_out, FLAGS_overwrite,
                   {"points.csv", "points.svg", "time.svg", "noise.csv", "noise.svg", "cases.csv",
                    "paths.csv", "temple.csv", "temple.svg"});
  if (is_wanted("paths"))
    fmt::print("Mean error over per-frame least squares, with equal noise:\n{}",
               RunPathsExperiment(FLAGS_path, repeats(100), out));
  if (is_wanted("temple") && !FLAGS_temple.empty())
    RunTempleExperiment(FLAGS_temple, repeats(50), out);
  if (is_wanted("points")) RunPointsExperiment(repeats(100), out);
  if (is_wanted("noise")) RunNoiseExperiment(repeats(100), out);
  if (is_wanted("cases"))
    fmt::print("Mean error over per-frame least squares:\n{}",
               RunCasesExperiment(repeats(100), out));
  out.Commit();
  fmt::print("Tables and plots are in {}\n", out.Folder().string());
  return kExitDone;
}

}  // namespace

Command SimulateCommand() {
  return {"simulate",
          "Repeat the paper's experiments, and write tables and plots",
          "",
          "Compares the filter with single-frame solvers against point count, noise and time.",
          "ekfsfm simulate --out simulation --repeats 10",
          {{"out", "DIR", false, "The folder for the result. The default is 'simulation'."},
           {"overwrite"},
           {"experiment", "all|points|noise|cases|paths|temple"},
           {"repeats", "N"},
           {"path", "FILE"},
           {"temple", "DIR"},
           {"threads", "N"},
           {"seed", "N"}},
          RunSimulate};
}

}  // namespace ekfsfm

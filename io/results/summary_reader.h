#pragma once

#include "io/base/json.h"
#include "io/results/outcome.h"

namespace ekfsfm {

// All of a result that its summary.json holds, of any release. Its frames have no poses yet, and
// its models no points. Throws Json::exception, and FileError with `file`.
Outcome OutcomeOfSummary(const Json& summary, const Path& file);

}  // namespace ekfsfm

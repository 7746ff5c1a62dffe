#pragma once

#include "io/results/outcome.h"

namespace ekfsfm {

// All of an outcome that Result offers and writes. docs/formats.md has the layout.
std::string PackOutcome(const Outcome& outcome);

// Throws std::invalid_argument for bytes that are damaged, or of a later version.
Outcome UnpackOutcome(std::string_view bytes);

}  // namespace ekfsfm

#pragma once

#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/results/outcome.h"
#include "io/world/survey_input.h"
#include "sfm/pipelines/world/picks.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

// The steps that put a result into a world, for Reconstruct() and Align() alike.

// Notes its origin and its sources in the outcome. `has_origin` says that this has one already.
Survey SurveyOf(const SurveyInput& input, const WorldOptions& options, const Map& map,
                std::span<const ViewId> view_of, bool has_origin, Outcome& outcome,
                std::vector<std::string>& warnings);

// Whether any control point has been used.
bool IsPlacedByControl(const Reconstruction& scene);
// What the heights count from, once the survey has been applied.
void NoteDatum(const SurveyInput& input, Outcome& outcome);

// These two move `stored` along, unless it is null. This one warns of each model that shows no up,
// and returns why the largest does not, or else nothing.
std::optional<std::string> StandUpright(bool has_frames, Outcome& outcome, StoredMap* stored);
// Throws std::invalid_argument, as WorldOfPicks() does.
void FollowPicks(const Picks& picks, Outcome& outcome, StoredMap* stored);

}  // namespace ekfsfm

#pragma once

#include <vector>

#include "ekfsfm/pose/imu.h"
#include "io/base/file.h"

// Gyroflow's log: lines of a key and its value, and then a table of counts. `text` is from
// DecodeText().
namespace ekfsfm {

bool IsGcsv(std::string_view text);

// As ParseImuTable().
std::vector<ImuSample> ParseGcsv(std::string_view text, const Path& path,
                                 std::vector<std::string>& warnings);

}  // namespace ekfsfm

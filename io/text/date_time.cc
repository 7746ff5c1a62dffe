#include "io/text/date_time.h"

#include <date/date.h>
#include <fmt/chrono.h>

#include <algorithm>
#include <sstream>

#include "io/text/encoding.h"

namespace ekfsfm {

DateTime ParseDateTime(std::string_view text) {
  // EXIF and spreadsheets vary ISO's marks.
  std::string iso(Trim(text));
  size_t time = 0;
  for (const char mark : {'-', '-', 'T'}) {
    if ((time = iso.find_first_not_of("0123456789", time)) == std::string::npos) return {};
    iso[time++] = mark;
  }
  std::ranges::replace(iso, ',', '.');
  const size_t end = std::min(iso.size(), iso.find_first_not_of("0123456789:.", time));
  std::string zone(Trim(std::string_view(iso).substr(end)));
  std::erase(zone, ':');
  if (zone == "Z" || zone == "z" || zone == "UTC" || zone == "GMT") zone = "+00";
  if (zone.size() == 2 || zone.size() == 4) zone.insert(zone.begin() + 1, '0');
  // The library takes any number for a zone, and overflows on a minus without one.
  if (!zone.empty() && (zone.size() < 3 || zone.find_last_not_of("0123456789") != 0 ||
                        (zone[0] != '+' && zone[0] != '-')))
    return {};
  iso.resize(end);

  // The zone goes first, so that digits beyond a microsecond are left unread.
  std::istringstream stream((zone.empty() ? "+00" : zone) + '|' + iso);
  date::fields<std::chrono::microseconds> fields;
  std::chrono::minutes ahead{};
  date::from_stream(stream, std::ranges::count(iso, ':') > 1 ? "%z|%FT%H:%M:%S" : "%z|%FT%R",
                    fields, static_cast<std::string*>(nullptr), &ahead);
  if (stream.fail() || !fields.ymd.ok() || fields.ymd.year() < date::year(1900) ||
      fields.tod.seconds().count() > 60)
    return {};
  const auto moment = date::sys_days(fields.ymd) + fields.tod.to_duration() - ahead;
  return {std::chrono::duration<double>(moment.time_since_epoch()).count(), !zone.empty()};
}

std::string DescribeTime(double seconds) {
  // From 1979 to 2286.
  if (!(seconds > 3e8 && seconds < 1e10)) return fmt::format("{:.1f} s", seconds);
  return fmt::format("{:%Y-%m-%d %H:%M:%S}", fmt::gmtime(static_cast<std::time_t>(seconds)));
}

}  // namespace ekfsfm

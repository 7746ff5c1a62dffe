#include "io/text/date_time.h"

#include <fmt/chrono.h>

#include <chrono>

#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

// Takes up to so many digits off the text's start. Negative if there are none.
int TakeDigits(std::string_view& text, int most) {
  int value = -1;
  for (; most > 0 && !text.empty() && text[0] >= '0' && text[0] <= '9';
       --most, text.remove_prefix(1))
    value = 10 * std::max(value, 0) + (text[0] - '0');
  return value;
}

bool TakeOneOf(std::string_view& text, std::string_view marks) {
  const bool is_there = !text.empty() && marks.find(text[0]) != std::string_view::npos;
  if (is_there) text.remove_prefix(1);
  return is_there;
}

// Seconds ahead of UTC.
std::optional<int> ParseZone(std::string_view text) {
  if (text == "Z" || text == "z" || text == "UTC" || text == "GMT") return 0;
  const int sign = text.starts_with('-') ? -1 : 1;
  if (!TakeOneOf(text, "+-")) return std::nullopt;
  const int hours = TakeDigits(text, 2);
  TakeOneOf(text, ":");
  const int minutes = std::max(0, TakeDigits(text, 2));
  return hours >= 0 && text.empty() ? std::optional(sign * 60 * (60 * hours + minutes))
                                    : std::nullopt;
}

}  // namespace

DateTime ParseDateTime(std::string_view text) {
  text = Trim(text);
  const auto take = [&](std::string_view marks) {
    return TakeOneOf(text, marks) ? TakeDigits(text, 2) : -1;
  };
  const int year = TakeDigits(text, 4);
  const int month = take("-:/.");
  const int day = take("-:/.");
  const int hour = take("Tt _");
  const int minute = take(":");
  if (year < 1900 || std::min({month, day, hour, minute}) < 0 || hour > 24 || minute > 59)
    return {};
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  std::optional<double> second = 0;
  if (TakeOneOf(text, ":")) {
    const size_t length = std::min(text.size(), text.find_first_not_of("0123456789.,"));
    second = ParseNumber(text.substr(0, length));
    text.remove_prefix(length);
  }
  text = Trim(text);
  const std::optional<int> zone = ParseZone(text);
  if (!date.ok() || !second || *second > 61 || (!zone && !text.empty())) return {};
  const auto days = static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
  return {60 * (60 * (24 * days + hour) + minute) + *second - zone.value_or(0), zone.has_value()};
}

std::string DescribeTime(double seconds) {
  // From 1979 to 2286.
  if (!(seconds > 3e8 && seconds < 1e10)) return fmt::format("{:.1f} s", seconds);
  return fmt::format("{:%Y-%m-%d %H:%M:%S}", fmt::gmtime(static_cast<std::time_t>(seconds)));
}

}  // namespace ekfsfm

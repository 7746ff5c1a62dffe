#include "io/text/encoding.h"

#include <fmt/format.h>
#include <iconv.h>
#include <utf8.h>

#include <algorithm>
#include <array>

namespace ekfsfm {
namespace {

using std::string_view_literals::operator""sv;
constexpr std::string_view kBlanks = " \t\f\v";

// As the byte-order mark states it. iconv takes the byte order from that too.
std::string ToUtf8(std::string wide, const Path& path) {
  const bool is_32 = wide.starts_with("\xFF\xFE\0\0"sv) || wide.starts_with("\0\0\xFE\xFF"sv);
  if (!is_32 && !wide.starts_with("\xFF\xFE") && !wide.starts_with("\xFE\xFF")) return wide;
  const char* encoding = is_32 ? "UTF-32" : "UTF-16";
  std::string narrow(2 * wide.size(), '\0');
  char* in = wide.data();
  char* out = narrow.data();
  size_t in_left = wide.size();
  size_t out_left = narrow.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left > 0) throw FileError(path, fmt::format("this is not valid {} text", encoding));
  narrow.resize(narrow.size() - out_left);
  return narrow;
}

}  // namespace

std::string EscapeInvalidUtf8(std::string_view bytes) {
  std::string text;
  for (size_t bad = 0; (bad = utf8::find_invalid(bytes)) != std::string_view::npos;
       bytes.remove_prefix(bad + 1))
    text += fmt::format("{}%{:02X}", bytes.substr(0, bad), static_cast<unsigned char>(bytes[bad]));
  return text.append(bytes);
}

std::string EscapeControls(std::string_view bytes) {
  std::string text;
  for (const unsigned char byte : bytes)
    text += byte < ' ' ? fmt::format("%{:02X}", byte) : std::string(1, static_cast<char>(byte));
  return text;
}

std::string DecodeText(std::string_view bytes, const Path& path) {
  const std::string converted = ToUtf8(std::string(bytes), path);
  bytes = converted;
  if (bytes.find('\0') != std::string_view::npos)
    throw FileError(path,
                    "this is a binary file, not text, or else UTF-16 without a byte-order mark");

  static constexpr std::array<std::pair<std::string_view, std::string_view>, 11> kPlainForms = {
      {{"\r\r\n", "\n"},
       {"\r\n", "\n"},
       {"\r", "\n"},
       {"\x1A", ""},
       {"\uFEFF", ""},
       {"\u200B", ""},
       {"\u2212", "-"},
       {"\u00A0", " "},
       {"\u202F", " "},
       {"\u201C", "\""},
       {"\u201D", "\""}}};
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    std::pair<std::string_view, std::string_view> form = {bytes.substr(0, 1), bytes.substr(0, 1)};
    if (static_cast<signed char>(bytes[0]) < ' ') {
      const auto* known = std::ranges::find_if(
          kPlainForms, [&](const auto& pair) { return bytes.starts_with(pair.first); });
      if (known != kPlainForms.end()) form = *known;
    }
    text += form.second;
    bytes.remove_prefix(form.first.size());
  }
  return text;
}

std::string_view Trim(std::string_view text) {
  const size_t first = text.find_first_not_of(kBlanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kBlanks) - first + 1);
}

std::vector<std::string_view> SplitLines(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find('\n')));
    text.remove_prefix(std::min(text.size(), lines.back().size() + 1));
  }
  return lines;
}

std::vector<std::string> SplitWords(std::string_view line) {
  std::vector<std::string> words;
  while (!(line = Trim(line)).empty()) {
    words.emplace_back(line.substr(0, line.find_first_of(kBlanks)));
    line.remove_prefix(words.back().size());
  }
  return words;
}

}  // namespace ekfsfm

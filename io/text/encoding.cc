#include "io/text/encoding.h"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <bit>

namespace ekfsfm {
namespace {

using std::string_view_literals::operator""sv;
constexpr std::string_view kBlanks = " \t\f\v";

// The name of a wide encoding, or null for a byte-wide one.
const char* WideEncodingOf(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE")) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF")) return "UTF-16BE";
  if (bytes.size() < 4) return nullptr;
  if (bytes[0] != 0 && bytes[1] == 0 && bytes[2] != 0 && bytes[3] == 0) return "UTF-16LE";
  if (bytes[0] == 0 && bytes[1] != 0 && bytes[2] == 0 && bytes[3] != 0) return "UTF-16BE";
  return nullptr;
}

std::string ToUtf8(std::string wide, const char* encoding, const Path& path) {
  std::string narrow(2 * wide.size(), '\0');
  char* in = wide.data();
  char* out = narrow.data();
  size_t in_left = wide.size();
  size_t out_left = narrow.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) != -1) {
    iconv(converter, &in, &in_left, &out, &out_left);
    iconv_close(converter);
  }
  if (in_left > 0) throw FileError(path, std::string("this is not valid ") + encoding + " text");
  narrow.resize(narrow.size() - out_left);
  return narrow;
}

// Of the UTF-8 character that `bytes` start with, or zero if they start with none.
size_t CharacterLength(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes[0]);
  if (lead < 0x80) return 1;
  const auto length = static_cast<size_t>(std::countl_one(lead));
  if (length < 2 || length > 4 || length > bytes.size()) return 0;
  std::uint32_t code = lead & (0x7FU >> length);
  for (const char next : bytes.substr(1, length - 1)) {
    if ((next & 0xC0) != 0x80) return 0;
    code = code << 6 | (next & 0x3FU);
  }
  constexpr std::array<std::uint32_t, 5> kSmallest = {0, 0, 0x80, 0x800, 0x10000};
  const bool is_surrogate = code >= 0xD800 && code <= 0xDFFF;
  return code >= kSmallest[length] && code <= 0x10FFFF && !is_surrogate ? length : 0;
}

}  // namespace

std::string EscapeInvalidUtf8(std::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const size_t length = CharacterLength(bytes);
    text += length > 0 ? std::string(bytes.substr(0, length))
                       : fmt::format("%{:02X}", static_cast<unsigned char>(bytes[0]));
    bytes.remove_prefix(std::max<size_t>(length, 1));
  }
  return text;
}

std::string EscapeControls(std::string_view bytes) {
  std::string text;
  for (const unsigned char byte : bytes)
    text += byte < ' ' ? fmt::format("%{:02X}", byte) : std::string(1, static_cast<char>(byte));
  return text;
}

std::string DecodeText(std::string_view bytes, const Path& path) {
  std::string converted;
  if (const char* encoding = WideEncodingOf(bytes))
    bytes = converted = ToUtf8(std::string(bytes), encoding, path);
  if (bytes.find('\0') != std::string_view::npos)
    throw FileError(path, "this is a binary file, not text");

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
      const auto* known =
          std::find_if(kPlainForms.begin(), kPlainForms.end(),
                       [&](const auto& pair) { return bytes.starts_with(pair.first); });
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

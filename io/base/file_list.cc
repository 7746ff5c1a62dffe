#include "io/base/file_list.h"

#include <iomanip>
#include <sstream>

namespace ekfsfm {
namespace {

constexpr std::string_view kHeaderOfPlainLines = "ekfsfm file list 1";
constexpr std::string_view kHeaderOfQuotedNames = "ekfsfm file list 2";

}  // namespace

std::set<std::string> ParseFileList(std::string_view text, const Path& path) {
  std::istringstream input{std::string(text)};
  std::string header;
  std::getline(input, header);
  const bool is_quoted = header == kHeaderOfQuotedNames;
  if (!is_quoted && header != kHeaderOfPlainLines)
    throw FileError(path, "a newer version wrote this, or it is damaged; choose another --out");
  std::set<std::string> names;
  for (std::string listed;
       is_quoted ? input >> std::quoted(listed) : std::getline(input, listed);) {
    const Path name = Path(listed).lexically_normal();
    // Version 1 also lists what was set aside, which is the user's.
    if (!name.empty() && name.is_relative() && *name.begin() != ".." && *name.begin() != "replaced")
      names.insert(name.string());
  }
  return names;
}

std::string FormatFileList(const std::set<std::string>& names) {
  std::ostringstream text;
  text << kHeaderOfQuotedNames << '\n';
  for (const std::string& name : names) text << std::quoted(name) << '\n';
  return text.str();
}

}  // namespace ekfsfm

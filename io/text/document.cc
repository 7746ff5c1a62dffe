#include "io/text/document.h"

#include <fmt/format.h>
#include <yaml-cpp/yaml.h>

#include <pugixml.hpp>

#include "io/text/encoding.h"

namespace ekfsfm {
namespace {

// Whatever walks the tree does so by recursion.
constexpr int kMaxDepth = 32;

void CheckDepth(int depth, const Path& path) {
  if (depth > kMaxDepth) throw FileError(path, "it is nested too deeply");
}

std::string_view FromFirstSign(std::string_view text) {
  return text.substr(std::min(text.size(), text.find_first_not_of(" \t\n")));
}

// OpenCV writes a directive that YAML does not have, and reads "key:value". Editors indent by tabs.
std::string ToStandardYaml(const std::string& text) {
  std::string yaml;
  for (std::string_view line : SplitLines(text)) {
    if (line.starts_with('%')) line = {};
    for (; line.starts_with(' ') || line.starts_with('\t'); line.remove_prefix(1))
      yaml += line[0] == ' ' ? " " : "    ";
    const auto key_end = std::ranges::find_if(line, [](unsigned char letter) {
      return std::isalnum(letter) == 0 && letter != '_' && letter != '.';
    });
    const bool has_key = key_end != line.begin() && key_end != line.end() && *key_end == ':';
    const auto rest = has_key ? key_end + 1 : line.end();
    yaml.append(line.begin(), rest).append(has_key ? " " : "").append(rest, line.end()) += '\n';
  }
  return yaml;
}

class YamlTree {
 public:
  YamlTree(const std::string& text, const Path& path)
      : path_(path), nodes_left_(4 * text.size() + 1) {}

  Json From(const YAML::Node& node, int depth) {
    CheckDepth(depth, path_);
    if (nodes_left_-- == 0) throw FileError(path_, "its aliases expand too far");
    if (node.IsScalar()) return node.Scalar();
    Json tree;
    for (const auto& child : node) {
      if (node.IsSequence()) {
        tree.push_back(From(child, depth + 1));
        continue;
      }
      const std::string& key = child.first.Scalar();
      Json value = From(child.second, depth + 1);
      if (tree.contains(key) && tree[key] != value)
        throw FileError(path_, fmt::format("line {}: '{}' is given twice, with different values",
                                           child.first.Mark().line + 1, key));
      tree[key] = std::move(value);
    }
    return tree;
  }

 private:
  const Path& path_;
  size_t nodes_left_;
};

Json FromYaml(const std::string& text, const Path& path) {
  try {
    return YamlTree(text, path).From(YAML::Load(ToStandardYaml(text)), 0);
  } catch (const YAML::Exception& error) {
    throw FileError(path,
                    fmt::format("line {}: not valid YAML: {}", error.mark.line + 1, error.msg));
  }
}

Json FromJson(const std::string& text, const Path& path) {
  const auto limit_depth = [&](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    CheckDepth(depth, path);
    return true;
  };
  try {
    return Json::parse(text, limit_depth, true, true);
  } catch (const Json::exception& error) {
    // What Python prints, a trailing comma and a legacy code page are all still YAML.
    try {
      return FromYaml(text, path);
    } catch (const FileError&) {
      const std::string_view cause = error.what();
      throw FileError(path,
                      fmt::format("not valid JSON: {}", cause.substr(cause.find(']') + 2, 160)));
    }
  }
}

Json FromXmlElement(const pugi::xml_node& element, int depth, const Path& path) {
  CheckDepth(depth, path);
  Json tree;
  for (const pugi::xml_node& child : element.children()) {
    if (child.type() != pugi::node_element) continue;
    std::string key = child.name();
    if (tree.contains(key)) key += fmt::format(".{}", tree.size());
    tree[key] = FromXmlElement(child, depth + 1, path);
  }
  return tree.is_null() ? Json(element.text().get()) : tree;
}

Json FromXml(const std::string& text, const Path& path) {
  pugi::xml_document document;
  LoadXml(text, path, document);
  return FromXmlElement(document.document_element(), 0, path);
}

}  // namespace

void LoadXml(const std::string& text, const Path& path, pugi::xml_document& document) {
  const pugi::xml_parse_result result =
      document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!result) {
    const std::string_view before = std::string_view(text).substr(0, result.offset);
    throw FileError(path, fmt::format("line {}: not valid XML: {}",
                                      1 + std::ranges::count(before, '\n'), result.description()));
  }
}

Json ParseDocument(const std::string& text, const Path& path) {
  const std::string_view start = FromFirstSign(text);
  if (start.starts_with('<')) return FromXml(text, path);
  const bool is_json = start.starts_with('{') || start.starts_with("//") || start.starts_with("/*");
  return is_json ? FromJson(text, path) : FromYaml(text, path);
}

bool IsSurelyADocument(std::string_view text, const Path& path) {
  const std::string_view start = FromFirstSign(text);
  const std::string suffix = ToLower(path.extension().string());
  return start.starts_with('<') || start.starts_with('{') || start.starts_with("%YAML") ||
         suffix == ".yaml" || suffix == ".yml" || suffix == ".json";
}

Json ReadDocument(const Path& path) {
  return ParseDocument(DecodeText(ReadFile(path), path), path);
}

}  // namespace ekfsfm

#include "io/images/xmp.h"

#include <pugixml.hpp>

#include "io/base/file.h"

namespace ekfsfm {
namespace {

// A property may be an attribute or an element.
struct XmpWalker : pugi::xml_tree_walker {
  bool for_each(pugi::xml_node& node) override {
    for (const pugi::xml_attribute& attribute : node.attributes())
      properties.emplace(attribute.name(), attribute.value());
    if (node.type() == pugi::node_pcdata) properties.emplace(node.parent().name(), node.value());
    return true;
  }

  std::map<std::string, std::string> properties;
};

}  // namespace

std::map<std::string, std::string> XmpOf(std::string_view image) {
  // The packet is plain text in every format, so that it can be found without knowing that.
  constexpr std::string_view kEnd = "</rdf:RDF>";
  const size_t begin = image.find("<rdf:RDF");
  const size_t end = image.find(kEnd, begin);
  pugi::xml_document document;
  if (end == std::string_view::npos ||
      !document.load_buffer(image.data() + begin, end + kEnd.size() - begin,
                            pugi::parse_default | pugi::parse_trim_pcdata, pugi::encoding_utf8))
    return {};
  XmpWalker walker;
  document.traverse(walker);
  return std::move(walker.properties);
}

Projection ProjectionIn(std::string_view image) {
  std::map<std::string, std::string> xmp = XmpOf(image);
  const std::string type = ToLower(xmp["GPano:ProjectionType"]);
  if (type.empty()) return Projection::kUnstated;
  for (const std::string side : {"WidthPixels", "HeightPixels"}) {
    const std::string& whole = xmp["GPano:FullPano" + side];
    const std::string& part = xmp["GPano:CroppedAreaImage" + side];
    if (!whole.empty() && !part.empty() && whole != part) return Projection::kOtherPanorama;
  }
  return type == "equirectangular" ? Projection::kSphere : Projection::kOtherPanorama;
}

}  // namespace ekfsfm

#include "io/images/projection.h"

#include <cctype>

namespace ekfsfm {
namespace {

// Of an attribute or an element alike. Empty if there is neither.
std::string XmpValue(const std::string& bytes, const std::string& name) {
  const size_t key = bytes.find("GPano:" + name);
  const size_t begin = bytes.find_first_of("=>", key);
  std::string value;
  for (size_t i = bytes.find_first_not_of("=>'\" \t\r\n", begin);
       i < bytes.size() && std::isalnum(static_cast<unsigned char>(bytes[i])) != 0; ++i)
    value += bytes[i];
  return ToLower(value);
}

}  // namespace

Projection ReadProjection(const Path& image) {
  // Past EXIF with its thumbnail, and a colour profile.
  constexpr size_t kMetadataBytes = 1 << 18;
  const std::string bytes = ReadFileStart(image, kMetadataBytes);
  const std::string type = XmpValue(bytes, "ProjectionType");
  if (type.empty()) return Projection::kUnstated;
  for (const std::string side : {"WidthPixels", "HeightPixels"}) {
    const std::string whole = XmpValue(bytes, "FullPano" + side);
    const std::string part = XmpValue(bytes, "CroppedAreaImage" + side);
    if (!whole.empty() && !part.empty() && whole != part) return Projection::kOtherPanorama;
  }
  return type == "equirectangular" ? Projection::kSphere : Projection::kOtherPanorama;
}

}  // namespace ekfsfm

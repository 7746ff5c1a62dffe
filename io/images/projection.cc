#include "io/images/projection.h"

#include "io/images/xmp.h"

namespace ekfsfm {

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

#pragma once

#include <map>
#include <string>

#include "io/codecs/picture.h"

namespace ekfsfm {

// The simple properties in an image file's XMP, by names such as "GPano:ProjectionType". Empty if
// there are none, or the packet is damaged.
std::map<std::string, std::string> XmpOf(std::string_view image);

// From the XMP of Google's photo spheres, which 360-degree cameras write.
Projection ProjectionIn(std::string_view image);

}  // namespace ekfsfm

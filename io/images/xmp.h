#pragma once

#include <map>
#include <string>

namespace ekfsfm {

// The simple properties in an image file's XMP, by names such as "GPano:ProjectionType". Empty if
// there are none, or the packet is damaged.
std::map<std::string, std::string> XmpOf(std::string_view image);

}  // namespace ekfsfm

#include <dlfcn.h>

#include <cstdlib>

#include "io/codecs/codecs.h"
#include "io/file.h"

namespace ekfsfm {
namespace {

const Codecs& OpenModule() {
  // OpenCV reads these as it loads. We report its failures ourselves.
  setenv("OPENCV_IO_MAX_IMAGE_PIXELS", std::to_string(kMaxPixels).c_str(), 1);
  setenv("OPENCV_FFMPEG_LOGLEVEL", "-8", 0);
  const Path home = std::filesystem::read_symlink("/proc/self/exe").parent_path();
  Path module = home / EKFSFM_CODECS_FILE;
  if (!std::filesystem::exists(module))
    module = (home / EKFSFM_CODECS_FROM_BIN / EKFSFM_CODECS_FILE).lexically_normal();
  void* library = dlopen(module.c_str(), RTLD_LAZY);
  void* entry = library != nullptr ? dlsym(library, "EkfsfmCodecs") : nullptr;
  if (entry == nullptr)
    throw std::runtime_error(
        std::string("cannot load the module for video and rarer image formats: ") + dlerror());
  return *reinterpret_cast<const Codecs* (*)()>(entry)();
}

}  // namespace

const Codecs& LoadCodecs() {
  static const Codecs& codecs = OpenModule();
  return codecs;
}

}  // namespace ekfsfm

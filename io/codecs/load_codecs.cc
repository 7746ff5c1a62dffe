#include <dlfcn.h>

#include "io/codecs/codecs.h"
#include "io/file.h"

namespace ekfsfm {
namespace {

// Beside the program or in its library folder. Otherwise the bare name, which the loader seeks
// along the run path that linking to ekfsfm::io has added.
Path FindModule() {
  std::error_code ignored;
  const Path home = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
  for (const Path& folder : {home, (home / EKFSFM_CODECS_FROM_BIN).lexically_normal()}) {
    if (!home.empty() && std::filesystem::exists(folder / EKFSFM_CODECS_FILE, ignored))
      return folder / EKFSFM_CODECS_FILE;
  }
  return EKFSFM_CODECS_FILE;
}

const Codecs& OpenModule() {
  void* library = dlopen(FindModule().c_str(), RTLD_LAZY);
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

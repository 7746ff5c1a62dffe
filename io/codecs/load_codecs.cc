#include <dlfcn.h>
#include <link.h>

#include "io/base/file.h"
#include "io/codecs/codecs.h"
#include "io/codecs/survey_libraries.h"

namespace ekfsfm {
namespace {

// Empty if this code is in the program itself.
Path FolderOfSharedLibrary() {
  static const char kInside = 0;
  Dl_info ignored;
  void* library = nullptr;
  if (dladdr1(&kInside, &ignored, &library, RTLD_DL_LINKMAP) == 0) return {};
  return Path(static_cast<const link_map*>(library)->l_name).parent_path();
}

// Beside the library that we are in, since an interpreter may stand near another ekfsfm's modules.
// Then beside the program or in its library folder. Otherwise the bare name, which the loader seeks
// along the run path that linking to ekfsfm::io has added.
Path FindModule(const char* file) {
  std::error_code ignored;
  const Path home = std::filesystem::read_symlink("/proc/self/exe", ignored).parent_path();
  for (const Path& folder :
       {FolderOfSharedLibrary(), home, (home / EKFSFM_CODECS_FROM_BIN).lexically_normal()}) {
    if (folder.is_absolute() && std::filesystem::exists(folder / file, ignored))
      return folder / file;
  }
  return file;
}

template <typename Function>
Function* LoadEntry(const char* file, const char* name,
                    const char* purpose = "video and rarer image formats") {
  void* library = dlopen(FindModule(file).c_str(), RTLD_LAZY);
  void* entry = library != nullptr ? dlsym(library, name) : nullptr;
  if (entry == nullptr)
    throw std::runtime_error(std::string("cannot load the module for ") + purpose + ": " +
                             dlerror());
  return reinterpret_cast<Function*>(entry);
}

}  // namespace

const Codecs& LoadCodecs() {
  static const Codecs& codecs = *LoadEntry<const Codecs*()>(EKFSFM_CODECS_FILE, "EkfsfmCodecs")();
  return codecs;
}

const SurveyLibraries& LoadSurveyLibraries() {
  static const SurveyLibraries& libraries = *LoadEntry<const SurveyLibraries*()>(
      EKFSFM_SURVEY_FILE, "EkfsfmSurveyLibraries", "coordinate systems and markers")();
  return libraries;
}

cv::Mat DecodeWithOpenCv(std::string_view bytes) {
  static const auto decode =
      LoadEntry<void(std::string_view, cv::Mat&)>(EKFSFM_IMAGES_FILE, "EkfsfmDecodeWithOpenCv");
  cv::Mat image;
  decode(bytes, image);
  return image;
}

}  // namespace ekfsfm

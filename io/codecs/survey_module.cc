#include <memory>
#include <string>
#include <vector>

#include "io/codecs/survey_libraries.h"

namespace ekfsfm {
namespace {

class ModuleLibraries : public SurveyLibraries {
 public:
  [[nodiscard]] std::unique_ptr<CoordinateSystem> OpenSystem(
      const std::string& definition) const override {
    return OpenWithProj(definition);
  }
  [[nodiscard]] std::vector<FoundTag> FindTags(const cv::Mat& grey) const override {
    return FindAprilTags(grey);
  }
};

}  // namespace

extern "C" const SurveyLibraries* EkfsfmSurveyLibraries() {
  static const ModuleLibraries kLibraries = {};
  return &kLibraries;
}

}  // namespace ekfsfm

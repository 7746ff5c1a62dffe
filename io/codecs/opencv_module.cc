// The module behind DecodeWithOpenCv().

#include <opencv2/imgcodecs.hpp>
#include <string_view>

extern "C" void EkfsfmDecodeWithOpenCv(std::string_view bytes, cv::Mat& image) {
  try {
    image = cv::imdecode(
        {reinterpret_cast<const std::uint8_t*>(bytes.data()), static_cast<int>(bytes.size())},
        cv::IMREAD_UNCHANGED);
  } catch (const cv::Exception&) {
    image.release();
  }
}

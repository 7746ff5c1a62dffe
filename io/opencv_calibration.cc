#include "io/opencv_calibration.h"

#include <algorithm>
#include <vector>

#include "io/text/encoding.h"
#include "io/text/text_table.h"

// cv::FileStorage refuses ROS's YAML and files that an editor has touched. All these formats are
// keys followed by numbers, so reading them as a stream of words takes every one.
namespace ekfsfm {
namespace {

using Words = std::vector<std::string>;

Words KeysAndValues(const std::string& text) {
  std::string plain;
  for (const std::string_view line : SplitLines(text))
    plain.append(line.substr(0, line.find('#'))).push_back(' ');
  const auto is_punctuation = [](char c) {
    return std::string_view("<>:=,[]{}\"'").find(c) != std::string_view::npos;
  };
  std::replace_if(plain.begin(), plain.end(), is_punctuation, ' ');
  Words words = SplitWords(ToLower(plain));
  std::erase(words, "-");
  return words;
}

// The numbers after the first of these keys, or after its "data" if it is a matrix node.
std::vector<double> NumbersAfter(const Words& words, const Words& keys) {
  auto word = std::find_first_of(words.begin(), words.end(), keys.begin(), keys.end());
  if (word == words.end()) return {};
  if (++word != words.end() && !ParseNumber(*word)) {
    word = std::find(word, words.end(), "data");
    if (word != words.end()) ++word;
  }
  std::vector<double> numbers;
  for (; word != words.end(); ++word) {
    const std::optional<double> number = ParseNumber(*word);
    if (!number) break;
    numbers.push_back(*number);
  }
  return numbers;
}

}  // namespace

std::optional<Calibration> ParseOpenCvCalibration(const std::string& text, const Path& path) {
  const Words words = KeysAndValues(text);
  const auto has = [&](const char* word) {
    return std::find(words.begin(), words.end(), word) != words.end();
  };
  if (!has("data") && !has("camera_matrix") && !has("distortion_model")) return std::nullopt;
  const std::vector<double> k = NumbersAfter(
      words, {"camera_matrix", "cameramatrix", "intrinsic_matrix", "k", "m", "m1", "mtx"});
  if (k.empty()) return std::nullopt;
  if (k.size() != 9 || k[8] != 1 || k[6] != 0 || k[7] != 0)
    throw FileError(path, "the camera matrix is not [fx 0 cx; 0 fy cy; 0 0 1]");

  std::vector<double> d = NumbersAfter(
      words, {"distortion_coefficients", "distcoeffs", "dist_coeffs", "dist_coeff", "dist"});
  if (d.empty()) {
    // A bare "d" is also the type of every OpenCV matrix.
    Words without_types = words;
    for (size_t i = 1; i < words.size(); ++i) {
      if (words[i - 1] == "dt") without_types[i] = "type";
    }
    d = NumbersAfter(without_types, {"d", "d1"});
  }
  const std::vector<double> fisheye = NumbersAfter(words, {"fisheye_model"});
  if (has("equidistant") || has("fisheye") || (!fisheye.empty() && fisheye[0] != 0))
    throw FileError(path, "fisheye lenses are not supported; undistort the images first");
  d.resize(std::max<size_t>(d.size(), 5), 0);
  if (std::any_of(d.begin() + 5, d.end(), [](double value) { return value != 0; })) {
    throw FileError(
        path, "distortion past k1, k2, p1, p2 and k3 is not supported; undistort the images first");
  }
  const auto side = [&](const Words& keys) {
    const std::vector<double> value = NumbersAfter(words, keys);
    return !value.empty() && value[0] > 0 && value[0] < 1e6 ? static_cast<int>(value[0]) : 0;
  };
  return Calibration{{k[0], k[4], k[2], k[5], d[0], d[1], d[2], d[3], d[4]},
                     side({"image_width", "width"}),
                     side({"image_height", "height"})};
}

}  // namespace ekfsfm

#include "io/sensors/imu_table.h"

#include <fmt/format.h>

#include "io/text/text_table.h"
#include "pose/inertial/imu_log.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// As EuRoC, Kalibr, ROS and phones' loggers spell them, before the axis.
constexpr std::array kGyroscopeNames = {"g",
                                        "w",
                                        "gyro",
                                        "gyr",
                                        "gyroscope",
                                        "omega",
                                        "wrss",
                                        "angularvelocity",
                                        "fieldangularvelocity",
                                        "rotationrate"};
constexpr std::array kAccelerometerNames = {"a",
                                            "acc",
                                            "accel",
                                            "accl",
                                            "accelerometer",
                                            "alpha",
                                            "arss",
                                            "linearacceleration",
                                            "fieldlinearacceleration",
                                            "acceleration"};

class ImuTableReader {
 public:
  ImuTableReader(std::string_view bytes, const Path& path, std::vector<std::string>& warnings)
      : table_(bytes, path), warnings_(warnings) {}

  std::vector<ImuSample> Read() {
    ReadRows();
    PutInOrder();
    if (samples_.size() < 2) throw FileError(table_.File(), "it holds fewer than two IMU samples");
    SettleTimeUnit();
    if (!is_named_) SettleWhichIsWhich();
    return std::move(samples_);
  }

 private:
  std::vector<size_t> FindColumns() {
    std::vector<std::string> names = {
        "time|fieldheaderstamp|timestamp|t|timestampns|timens|timestampus|timeus|timestampms|"
        "timems|times|timestamps|seconds|secondselapsed"};
    for (const auto& sensor : {kGyroscopeNames, kAccelerometerNames}) {
      for (const char axis : {'x', 'y', 'z'}) {
        std::string& alternatives = names.emplace_back();
        for (const char* name : sensor)
          alternatives += fmt::format("{}{}{}", alternatives.empty() ? "" : "|", name, axis);
      }
    }
    is_named_ = table_.FindColumn(names[1]) && table_.FindColumn(names[4]);
    // Whatever the time is called, it comes first.
    if (is_named_ && !table_.FindColumn(names[0])) names[0] = table_.Header()[0];
    return table_.Columns({names.begin(), names.end()});
  }

  void ReadRows() {
    const std::vector<size_t> columns = FindColumns();
    const size_t width = *std::max_element(columns.begin(), columns.end()) + 1;
    std::vector<int> broken;
    for (const TextRow& row : table_.Rows()) {
      // A logger that is stopped may leave its last line unfinished.
      const bool is_cut =
          &row == &table_.Rows().back() && row.fields.size() < width && !samples_.empty();
      const auto is_missing = [&](size_t column) {
        return TextTable::IsBlank(row, column) || !(std::abs(table_.Number(row, column)) < 1e30);
      };
      if (is_cut || std::any_of(columns.begin(), columns.end(), is_missing)) {
        broken.push_back(row.line);
        continue;
      }
      ImuSample& sample = samples_.emplace_back(ImuSample{table_.Seconds(row, columns[0])});
      for (int axis = 0; axis < 3; ++axis) {
        sample.gyroscope[axis] = table_.Number(row, columns[1 + axis]);
        sample.accelerometer[axis] = table_.Number(row, columns[4 + axis]);
      }
      if (samples_.size() < 2) continue;
      const double step = sample.time - samples_[samples_.size() - 2].time;
      if (step <= 0) (step == 0 ? repeated_ : backward_).push_back(row.line);
    }
    if (samples_.empty() && !broken.empty())
      table_.Fail(table_.Rows()[0], "a value is missing or not finite, as in every other row");
    Warn(broken, "a value is missing or not finite", "left out");
  }

  void PutInOrder() {
    Warn(backward_, "the time runs backwards", "sorted by time");
    Warn(repeated_, "the time repeats", "left out");
    std::stable_sort(samples_.begin(), samples_.end(),
                     [](const ImuSample& a, const ImuSample& b) { return a.time < b.time; });
    samples_.erase(
        std::unique(samples_.begin(), samples_.end(),
                    [](const ImuSample& a, const ImuSample& b) { return a.time == b.time; }),
        samples_.end());
  }

  // An IMU runs at 10 to 10,000 Hz, which leaves one unit in a thousand.
  void SettleTimeUnit() {
    constexpr double kShortestStep = 1e-4;
    std::vector<double> steps;
    for (size_t i = 1; i < samples_.size(); ++i)
      steps.push_back(samples_[i].time - samples_[i - 1].time);
    const double step = Median(steps);
    if (step >= kShortestStep && step <= ImuLog::kMaxGap) return;
    const double factor = std::pow(1e3, std::ceil(std::log(kShortestStep / step) / std::log(1e3)));
    if (!(factor >= 1e-9 && factor <= 1e6) || (step > ImuLog::kMaxGap && step < 1)) {
      throw FileError(
          table_.File(),
          fmt::format("its samples are {:.3g} s apart; an IMU needs ten a second or more", step));
    }
    for (ImuSample& sample : samples_) sample.time *= factor;
    warnings_.push_back(fmt::format(
        "{}: its times are not in seconds, and were taken to be of {:.0f} samples a second",
        table_.File().string(), 1 / (step * factor)));
  }

  // Gravity keeps the length of the accelerometer's reading steady.
  void SettleWhichIsWhich() {
    const auto unsteadiness = [&](Eigen::Vector3d ImuSample::*sensor) {
      std::vector<double> lengths(samples_.size());
      std::transform(samples_.begin(), samples_.end(), lengths.begin(),
                     [&](const ImuSample& sample) { return (sample.*sensor).norm(); });
      const auto from = [&](double gravity) {
        return std::abs(QuantileInPlace(lengths, 0.25) / gravity - 1) +
               std::abs(QuantileInPlace(lengths, 0.75) / gravity - 1);
      };
      return std::min(from(kStandardGravity), from(1));
    };
    if (!(unsteadiness(&ImuSample::gyroscope) <
          std::min(0.5, unsteadiness(&ImuSample::accelerometer) / 2)))
      return;
    for (ImuSample& sample : samples_) sample.gyroscope.swap(sample.accelerometer);
    warnings_.push_back(table_.File().string() +
                        ": the accelerometer seems to come before the gyroscope, and was taken so");
  }

  void Warn(const std::vector<int>& lines, std::string_view cause, std::string_view remedy) {
    if (lines.empty()) return;
    warnings_.push_back(fmt::format(
        "{}: line {}{}: {}; such samples were {}", table_.File().string(), lines[0],
        lines.size() > 1 ? fmt::format(" and {} more", lines.size() - 1) : "", cause, remedy));
  }

  TextTable table_;
  std::vector<std::string>& warnings_;
  bool is_named_ = false;
  std::vector<ImuSample> samples_;
  // Lines.
  std::vector<int> repeated_;
  std::vector<int> backward_;
};

}  // namespace

std::vector<ImuSample> ParseImuTable(std::string_view bytes, const Path& path,
                                     std::vector<std::string>& warnings) {
  return ImuTableReader(bytes, path, warnings).Read();
}

}  // namespace ekfsfm

#include "io/sensors/imu_table.h"

#include <fmt/format.h>

#include "io/text/encoding.h"
#include "io/text/text_table.h"
#include "pose/inertial/imu_log.h"
#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// As EuRoC, Kalibr, ROS and phones' loggers spell them, before the axis.
constexpr std::string_view kGyroscopeNames =
    "g w gyro gyr gyroscope omega wrss angularvelocity rotationrate";
constexpr std::string_view kAccelerometerNames =
    "a acc accel accl accelerometer alpha arss linearacceleration acceleration";

using Axes = std::array<size_t, 3>;

// A long name may follow that of a ROS topic or an app. With no names, any does.
std::optional<Axes> FindAxes(const std::vector<std::string>& header, std::string_view names) {
  constexpr size_t kLongName = 8;
  for (const std::string& name : names.empty() ? std::vector<std::string>{""} : SplitWords(names)) {
    for (const std::string& key : header) {
      if (key != name + 'x' &&
          !((name.empty() || name.size() > kLongName) && key.ends_with(name + 'x')))
        continue;
      Axes axes = {};
      for (size_t axis = 0; axis < 3; ++axis)
        axes[axis] =
            std::ranges::find(header, key.substr(0, key.size() - 1) + "xyz"[axis]) - header.begin();
      if (std::ranges::max(axes) < header.size()) return axes;
    }
  }
  return std::nullopt;
}

// In rad/s or m/s². The images check what is not named here.
double SizeOfImuUnit(const std::string& unit) {
  if (unit == "g" || unit == "mg") return kStandardGravity * (unit == "g" ? 1 : 1e-3);
  if (unit == "mdps") return Radians(1e-3);
  const bool is_degrees =
      unit == "dps" || unit.starts_with("deg") || unit.find('\xB0') != std::string::npos;
  return is_degrees ? Radians(1) : 1;
}

class ImuTableReader {
 public:
  ImuTableReader(std::string_view bytes, const Path& path, std::vector<std::string>& warnings)
      : table_(bytes, path), warnings_(warnings) {}

  std::vector<ImuSample> ReadBoth(std::optional<double> tick) {
    tick_ = tick;
    const std::optional<Axes> rates = FindAxes(table_.Header(), kGyroscopeNames);
    const std::optional<Axes> forces = FindAxes(table_.Header(), kAccelerometerNames);
    // The sensor that it does not name may have the other three columns.
    const bool is_named = rates || forces;
    const Axes other =
        rates.value_or(forces.value_or(Axes{})) == Axes{1, 2, 3} ? Axes{4, 5, 6} : Axes{1, 2, 3};
    if (is_named && !(rates && forces) && table_.Rows()[0].fields.size() != 7)
      throw FileError(table_.File(),
                      fmt::format("the header has no columns such as '{}', and no file "
                                  "of that sensor lies beside it",
                                  rates ? "acc_x" : "gyro_x"));
    sensors_ = {{&ImuSample::gyroscope, rates.value_or(is_named ? other : Axes{1, 2, 3})},
                {&ImuSample::accelerometer, forces.value_or(is_named ? other : Axes{4, 5, 6})}};
    time_ = FindTime().value_or(0);
    Read();
    if (!is_named) SettleWhichIsWhich();
    return std::move(samples_);
  }

  std::vector<ImuSample> ReadOne(ImuSensor sensor) {
    const size_t last = table_.Rows()[0].fields.size() - 1;
    time_ = FindTime().value_or(RisesIn(last) > RisesIn(0) ? last : 0);
    const size_t first = time_ == 0 ? 1 : 0;
    const std::optional<Axes> named = FindAxes(
        table_.Header(), sensor == &ImuSample::gyroscope ? kGyroscopeNames : kAccelerometerNames);
    sensors_ = {
        {sensor, named.value_or(
                     FindAxes(table_.Header(), "").value_or(Axes{first, first + 1, first + 2}))}};
    Read();
    return std::move(samples_);
  }

 private:
  [[nodiscard]] std::optional<size_t> FindTime() const {
    if (const std::optional<size_t> stamp = table_.FindMessageStamp()) return stamp;
    return table_.FindColumn(
        "time|timestamp|t|timestampns|timens|timestampus|timeus|timestampms|timems|times|"
        "timestamps|"
        "seconds|secondselapsed");
  }

  // Less how often it falls.
  [[nodiscard]] int RisesIn(size_t column) const {
    int rises = 0;
    double before = NAN;
    for (const TextRow& row : table_.Rows()) {
      const double value =
          column < row.fields.size() ? ParseNumber(row.fields[column]).value_or(NAN) : NAN;
      rises += static_cast<int>(value > before) - static_cast<int>(value < before);
      before = value;
    }
    return rises;
  }

  void Read() {
    ReadRows();
    PutInOrder();
    if (samples_.size() < 2) throw FileError(table_.File(), "it holds fewer than two IMU samples");
    SettleTimeUnit();
  }

  void ReadRows() {
    std::vector<size_t> columns = {time_};
    std::vector<double> units;
    for (const auto& [sensor, axes] : sensors_) {
      columns.insert(columns.end(), axes.begin(), axes.end());
      units.push_back(SizeOfImuUnit(table_.UnitOf(axes[0])));
    }
    const size_t width = *std::ranges::max_element(columns) + 1;
    std::vector<int> broken;
    for (const TextRow& row : table_.Rows()) {
      // A logger that is stopped may leave its last line unfinished.
      const bool is_cut =
          &row == &table_.Rows().back() && row.fields.size() < width && !samples_.empty();
      const auto is_missing = [&](size_t column) {
        return TextTable::IsBlank(row, column) || !(std::abs(table_.Number(row, column)) < 1e30);
      };
      if (is_cut || std::ranges::any_of(columns, is_missing)) {
        broken.push_back(row.line);
        continue;
      }
      ImuSample& sample = samples_.emplace_back(
          ImuSample{tick_ ? *tick_ * table_.Number(row, time_) : table_.Seconds(row, time_)});
      for (size_t i = 0; i < sensors_.size(); ++i) {
        const auto& [sensor, axes] = sensors_[i];
        for (int axis = 0; axis < 3; ++axis)
          (sample.*sensor)[axis] = units[i] * table_.Number(row, axes[axis]);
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
    std::ranges::stable_sort(samples_, {}, &ImuSample::time);
    const auto drop = [&](const auto& is_repeat) {
      samples_.erase(std::unique(samples_.begin(), samples_.end(), is_repeat), samples_.end());
    };
    drop([](const ImuSample& a, const ImuSample& b) {
      return a.time == b.time && a.gyroscope == b.gyroscope && a.accelerometer == b.accelerometer;
    });
    if (SpreadBursts(samples_)) {
      warnings_.push_back(table_.File().string() +
                          ": its samples are stamped in bursts, and were spread evenly");
      std::ranges::stable_sort(samples_, {}, &ImuSample::time);
    } else {
      Warn(repeated_, "the time repeats", "left out");
    }
    drop([](const ImuSample& a, const ImuSample& b) { return a.time == b.time; });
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
    if (tick_ || !(factor >= 1e-9 && factor <= 1e6) || (step > ImuLog::kMaxGap && step < 1)) {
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
  size_t time_ = 0;
  std::optional<double> tick_;
  std::vector<std::pair<ImuSensor, Axes>> sensors_;
  std::vector<ImuSample> samples_;
  // Lines.
  std::vector<int> repeated_;
  std::vector<int> backward_;
};

}  // namespace

std::vector<ImuSample> ParseImuTable(std::string_view bytes, const Path& path,
                                     std::vector<std::string>& warnings,
                                     std::optional<double> tick) {
  return ImuTableReader(bytes, path, warnings).ReadBoth(tick);
}

std::vector<ImuSample> ParseSensorTable(std::string_view bytes, const Path& path, ImuSensor sensor,
                                        std::vector<std::string>& warnings) {
  return ImuTableReader(bytes, path, warnings).ReadOne(sensor);
}

}  // namespace ekfsfm

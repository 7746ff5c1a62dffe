#include "io/calibration/named_lens.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/calibration/lens_values.h"
#include "io/colmap/colmap_reader.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

std::string NameIn(const Entry& model) { return fmt::to_string(fmt::join(model.words, " ")); }

bool IsOff(const Entry& entry) {
  return std::ranges::all_of(entry.words, [](const std::string& word) {
    return ParseNumber(word) == 0.0 || ToLower(word) == "false";
  });
}

// Kalibr calls a fisheye a pinhole with equidistant distortion, so any wider name counts first.
std::optional<Lens> LensNamedIn(const NamedLens& lens) {
  std::optional<Lens> widest;
  for (const auto& [key, entry] : lens) {
    std::optional<Lens> named;
    if (key == CameraKey::kModel) named = LensNamed(NameIn(*entry));
    if (key == CameraKey::kIsFisheye) named = IsOff(*entry) ? Lens::kPinhole : Lens::kFisheye;
    if (key == CameraKey::kIsEquirectangular && !IsOff(*entry)) named = Lens::kEquirectangular;
    widest = std::max(widest, named);
  }
  return widest;
}

class LensReader {
 public:
  LensReader(const NamedLens& lens, const Path& path, const Shots& shots)
      : lens_(lens), path_(path), shots_(shots) {}

  Calibration Read() {
    RefuseOtherLenses();
    if (IsSphere(lens_)) return ReadSphere();
    const Entry* matrix = Find(CameraKey::kMatrix);
    if (matrix == nullptr) matrix = Find(CameraKey::kIntrinsics);
    if (matrix != nullptr) ReadMatrix(*matrix);
    ReadSize();
    if (matrix == nullptr) ReadSingleValues();
    if (IsMatlabs()) {
      --result_.camera.cx;
      --result_.camera.cy;
    }
    const Lens otherwise = shots_.lens == Lens::kFisheye ? Lens::kFisheye : Lens::kPinhole;
    result_.camera.lens = LensNamedIn(lens_).value_or(otherwise);
    ReadDistortion();
    for (const Entry* entry : All(CameraKey::kUnknown)) unknown_.push_back(entry->Title());
    if (!unknown_.empty())
      result_.warnings.push_back("not understood, and so not used: " + ListSome(unknown_));
    return result_;
  }

 private:
  [[nodiscard]] std::vector<const Entry*> All(CameraKey key) const {
    std::vector<const Entry*> entries;
    for (auto [at, end] = lens_.equal_range(key); at != end; ++at) entries.push_back(at->second);
    return entries;
  }

  [[nodiscard]] const Entry* Find(CameraKey key) const {
    const std::vector<const Entry*> entries = All(key);
    for (const Entry* entry : entries) {
      if (entry->Numbers(path_) != entries[0]->Numbers(path_))
        throw FileError(path_,
                        fmt::format("{} disagrees with {}", entry->Title(), entries[0]->Title()));
    }
    return entries.empty() ? nullptr : entries[0];
  }

  [[nodiscard]] std::optional<double> Number(CameraKey key) const {
    const Entry* entry = Find(key);
    return entry != nullptr ? std::optional(entry->Number(path_)) : std::nullopt;
  }

  // By the way that it spells its properties. It counts pixels from 1.
  [[nodiscard]] bool IsMatlabs() const {
    return std::ranges::any_of(lens_, [](const auto& value) {
      const std::string& key = value.second->keys.back();
      return key == "PrincipalPoint" || key == "RadialDistortion" || key == "TangentialDistortion";
    });
  }

  void RefuseOtherLenses() {
    for (const Entry* model : All(CameraKey::kModel)) {
      const std::string name = NameIn(*model);
      if (LensNamed(name)) continue;
      const std::string what = fmt::format("{} '{}'", model->Title(), name);
      // These keys may also give the camera's make, or the kind of file.
      const std::string key = PlainKey(model->keys.back());
      if (IsOtherLensModel(name) || (key != "model" && key != "type" && key != "cameramodel"))
        RefuseLens(what, path_);
      unknown_.push_back(what);
    }
    RequireZero(CameraKey::kMustBeZero, "");
  }

  void RequireZero(CameraKey key, std::string_view context) const {
    for (const Entry* term : All(key)) {
      if (!IsOff(*term))
        RefuseLens(fmt::format("{} = {}{}", term->Title(), NameIn(*term), context), path_);
    }
  }

  Calibration ReadSphere() {
    ReadSize();
    const bool has_size = result_.width > 0;
    return SphereOfSize(std::array<double, 2>{1.0 * (has_size ? result_.width : shots_.width),
                                              1.0 * (has_size ? result_.height : shots_.height)},
                        path_);
  }

  void ReadMatrix(const Entry& entry) {
    const std::vector<double> v = entry.Numbers(path_);
    // Open3D's intrinsic_matrix is transposed like MATLAB's IntrinsicMatrix, but counts from 0.
    const int first_pixel = IsMatlabs() || ToLower(entry.keys.back()) == "intrinsic_matrix" ? 0 : 1;
    const std::optional<Calibration> found = v.size() == 4
                                                 ? Calibration{{v[0], v[1], v[2], v[3]}}
                                                 : CameraFromMatrix(v, path_, first_pixel);
    if (!found) {
      throw FileError(
          path_,
          fmt::format("{}: its {} numbers are neither [fx 0 cx; 0 fy cy; 0 0 1] nor fx fy cx cy",
                      entry.Title(), v.size()));
    }
    result_ = *found;
    const Camera& camera = result_.camera;
    for (const auto& [key, value] : {std::pair(CameraKey::kFx, camera.fx),
                                     {CameraKey::kFy, camera.fy},
                                     {CameraKey::kCx, camera.cx},
                                     {CameraKey::kCy, camera.cy}}) {
      if (std::abs(Number(key).value_or(value) - value) > 1)
        throw FileError(path_,
                        fmt::format("{} disagrees with {}", Find(key)->Title(), entry.Title()));
    }
  }

  void ReadSize() {
    const std::optional<double> width = Number(CameraKey::kWidth);
    const std::optional<double> height = Number(CameraKey::kHeight);
    if (width && height) {
      if (*width != 0 || *height != 0)
        SetImageSize(std::array{*width, *height}, "the image size", path_, result_);
    } else if (const Entry* size = Find(CameraKey::kSize)) {
      std::vector<double> sides = size->Numbers(path_);
      // MATLAB and NumPy give the height first, and the principal point tells which this is.
      const double lean = result_.camera.cx - result_.camera.cy;
      if (sides.size() == 2 && (IsMatlabs() || (lean * (sides[0] - sides[1]) < 0 &&
                                                lean * (shots_.width - shots_.height) > 0)))
        std::swap(sides[0], sides[1]);
      SetImageSize(sides, size->Title(), path_, result_);
    }
  }

  // Either one value for both axes, or two.
  [[nodiscard]] std::array<std::optional<double>, 2> Pair(CameraKey x, CameraKey y,
                                                          CameraKey both) const {
    const Entry* joint = Find(both);
    if (joint == nullptr || Find(x) != nullptr) return {Number(x), Number(y)};
    const std::vector<double> v = joint->Numbers(path_);
    if (v.size() > 2) throw FileError(path_, joint->Title() + ": expected one or two numbers");
    return {v.front(), v.back()};
  }

  void ReadSingleValues() {
    auto focal = Pair(CameraKey::kFx, CameraKey::kFy, CameraKey::kFocalLength);
    auto centre = Pair(CameraKey::kCx, CameraKey::kCy, CameraKey::kPrincipalPoint);
    const Entry* fx = Find(CameraKey::kFx);
    // nerfstudio and instant-ngp have COLMAP's pixel centres, and defaults for what is left out.
    if (Find(CameraKey::kFieldOfViewX) != nullptr ||
        (fx != nullptr && PlainKey(fx->keys.back()) == "flx")) {
      const std::array<int, 2> sides = {result_.width > 0 ? result_.width : shots_.width,
                                        result_.width > 0 ? result_.height : shots_.height};
      for (const int axis : {0, 1}) {
        const auto angle = Number(axis == 0 ? CameraKey::kFieldOfViewX : CameraKey::kFieldOfViewY);
        const double half = sides[axis] / 2.0;
        if (!focal[axis] && angle && half > 0) focal[axis] = half / std::tan(angle.value_or(0) / 2);
        if (centre[axis] || half > 0)
          centre[axis] = centre[axis].value_or(half) - kColmapPixelOffset;
      }
      if (!focal[1]) focal[1] = focal[0];
    }
    const auto required = [&](const std::optional<double>& value, const char* name) {
      if (!value) throw FileError(path_, fmt::format("it gives no {}", name));
      return *value;
    };
    result_.camera = {required(focal[0], "fx"), required(focal[1], "fy"), required(centre[0], "cx"),
                      required(centre[1], "cy")};
  }

  // Where the values of each key go in OpenCV's list for the lens.
  [[nodiscard]] std::vector<std::pair<CameraKey, std::vector<size_t>>> PlacesOfKeys() const {
    using enum CameraKey;
    if (result_.camera.IsWide()) {
      for (const CameraKey key : {kP1, kP2, kK5, kK6, kMatlabRadial, kMatlabTangential})
        RequireZero(key, " in a fisheye");
      return {{kK1, {0}}, {kK2, {1}}, {kK3, {2}}, {kK4, {3}}};
    }
    // On its own it is a fisheye's, or nerfstudio's next power, and not the first of a divisor.
    if (Find(kK5) == nullptr) RequireZero(kK4, " without k5 and k6, or --lens fisheye,");
    return {{kK1, {0}},
            {kK2, {1}},
            {kP1, {2}},
            {kP2, {3}},
            {kK3, {4}},
            {kK4, {5}},
            {kK5, {6}},
            {kK6, {7}},
            {kMatlabRadial, {0, 1, 4}},
            {kMatlabTangential, {2, 3}}};
  }

  void ReadDistortion() {
    const Entry* list = Find(CameraKey::kDistortion);
    std::vector<double> d = list != nullptr ? list->Numbers(path_) : std::vector<double>(4, 0);
    const auto set = [&](size_t place, double value, const Entry& entry) {
      if (place >= d.size()) d.resize(place < 4 ? 4 : 8, 0);
      if (d[place] != 0 && std::abs(d[place] - value) > 1e-3)
        throw FileError(path_, entry.Title() + " disagrees with the other coefficients");
      d[place] = value;
    };
    for (const auto& [key, places] : PlacesOfKeys()) {
      const Entry* entry = Find(key);
      if (entry == nullptr) continue;
      const std::vector<double> values = entry->Numbers(path_);
      if (values.size() > places.size())
        throw FileError(path_,
                        fmt::format("{}: {} numbers are too many", entry->Title(), values.size()));
      for (size_t i = 0; i < values.size(); ++i) set(places[i], values[i], *entry);
    }
    SetDistortion(d, list != nullptr ? list->Title() : "the coefficients", path_, result_.camera);
  }

  const NamedLens& lens_;
  const Path& path_;
  const Shots& shots_;
  Calibration result_;
  std::vector<std::string> unknown_;
};

}  // namespace

bool IsSphere(const NamedLens& lens) { return LensNamedIn(lens) == Lens::kEquirectangular; }

Calibration ToCalibration(const NamedLens& lens, const Path& path, const Shots& shots) {
  return LensReader(lens, path, shots).Read();
}

}  // namespace ekfsfm

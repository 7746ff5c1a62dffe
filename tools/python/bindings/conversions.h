#pragma once

#include <nanobind/eigen/dense.h>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>

#include <algorithm>

#include "ekfsfm/io/reconstruct.h"

// Between the C++ API's structs and the package's dataclasses. All of these need the GIL.
namespace ekfsfm::python {

namespace nb = nanobind;
using nb::literals::operator""_a;

// An instance of one of the package's classes.
template <typename... Arguments>
nb::object Make(const char* type, Arguments&&... arguments) {
  return nb::module_::import_("ekfsfm").attr(type)(std::forward<Arguments>(arguments)...);
}

template <typename Value>
Value Field(nb::handle object, const char* name) {
  return nb::cast<Value>(object.attr(name));
}

// Python's word for each value of an enum.
template <typename Enum, size_t Count>
struct Words {
  struct Entry {
    Enum value;
    std::string_view word;
  };

  [[nodiscard]] std::string_view Of(Enum value) const {
    const auto found = std::ranges::find(entries, value, &Entry::value);
    if (found == entries.end()) throw std::logic_error(std::string(name) + " lacks a word");
    return found->word;
  }
  // Throws std::invalid_argument for any other word.
  [[nodiscard]] Enum Meaning(std::string_view word) const {
    const auto found = std::ranges::find(entries, word, &Entry::word);
    if (found != entries.end()) return found->value;
    std::string message = std::string(name) + " is one of ";
    for (const Entry& entry : entries) message.append(entry.word).append(", ");
    throw std::invalid_argument(message + "not '" + std::string(word) + "'");
  }

  const char* name;
  std::array<Entry, Count> entries;
};

constexpr Words<Lens, 3> kLenses{"lens",
                                 {{{Lens::kPinhole, "pinhole"},
                                   {Lens::kFisheye, "fisheye"},
                                   {Lens::kEquirectangular, "equirectangular"}}}};
constexpr Words<Preset, 2> kPresets{"preset",
                                    {{{Preset::kDefault, "default"}, {Preset::kPaper, "paper"}}}};
constexpr Words<Alignment, 4> kAlignments{"align",
                                          {{{Alignment::kNone, "none"},
                                            {Alignment::kSe3, "se3"},
                                            {Alignment::kSim3, "sim3"},
                                            {Alignment::kRobust, "robust"}}}};

// File names, and so messages, need not be UTF-8.
nb::object ToPython(const std::string& text);
nb::object ToPython(const Rigid3& transform);
nb::object ToPython(const Camera& camera);
nb::object ToPython(const PoseEstimate& estimate);
nb::object ToPython(const StampedPose& pose);
nb::object ToPython(const Evaluation& evaluation);
nb::object ToPython(const Glimpse& glimpse);
// Its frames have no names.
nb::object ToPython(Reconstruction&& scene);

template <typename Value>
nb::object ToPython(const std::optional<Value>& value) {
  return value ? ToPython(*value) : nb::none();
}

template <typename Value>
nb::list ToPython(const std::vector<Value>& values) {
  nb::list list;
  for (const Value& value : values) list.append(ToPython(value));
  return list;
}

// An array that owns a copy.
template <typename Matrix>
nb::object ToArray(const Matrix& matrix) {
  return nb::cast(typename Matrix::PlainObject(matrix));
}

// The arguments of a Reconstruction. Its arrays of points are views, which keep `owner` alive.
// `names` is empty, or has each frame's.
nb::dict FieldsOf(const Reconstruction& scene, std::span<const std::string> names,
                  nb::handle owner);

// These throw std::invalid_argument.
Rigid3 ToRigid(nb::handle matrix);
Camera ToCamera(nb::handle camera);
// Nothing for None.
std::optional<Imu> ToImu(nb::handle imu);
// From a sequence of ekfsfm.RigCamera.
std::vector<RigCamera> ToRig(nb::handle rig);

// What calls a Python function from any thread. Null for None. The caller keeps `function` alive.
template <typename Argument, typename Convert>
std::function<void(const Argument&)> ToCallback(nb::handle function, Convert convert) {
  if (function.is_none()) return nullptr;
  return [function, convert](const Argument& argument) {
    const nb::gil_scoped_acquire gil;
    function(convert(argument));
  };
}

inline std::function<void(const Glimpse&)> ToViewer(nb::handle function) {
  return ToCallback<Glimpse>(function, [](const Glimpse& glimpse) { return ToPython(glimpse); });
}

template <typename Work>
auto WithoutGil(const Work& work) {
  const nb::gil_scoped_release released;
  return work();
}

void BindGeometry(nb::module_& module);
void BindMaps(nb::module_& module);
void BindDense(nb::module_& module);
void BindMapping(nb::module_& module);
void BindCapture(nb::module_& module);
void BindEvaluation(nb::module_& module);

}  // namespace ekfsfm::python

#pragma once

#include "tools/python/bindings/conversions.h"

namespace ekfsfm::python {

// The keywords of a function that runs a whole command. One that is left out has its default.
class Keywords {
 public:
  explicit Keywords(nb::dict values) : values_(std::move(values)) {}

  nb::object operator[](const char* name) const {
    return values_.contains(name) ? nb::object(values_[name]) : nb::none();
  }

  template <typename Value>
  [[nodiscard]] Value Get(const char* name, Value value = {}) const {
    if (values_.contains(name) && !nb::try_cast((*this)[name], value))
      throw std::invalid_argument(std::string(name) + " cannot be " +
                                  nb::repr((*this)[name]).c_str());
    return value;
  }

  // Empty for None.
  [[nodiscard]] Path PathOf(const char* name) const {
    return Get<std::optional<Path>>(name).value_or(Path());
  }

  // The first of the words is the default.
  template <typename Enum, size_t Count>
  [[nodiscard]] Enum Choice(const Words<Enum, Count>& words) const {
    return words.Meaning(Get(words.name, std::string(words.entries[0].word)));
  }

  template <typename Enum, size_t Count>
  [[nodiscard]] std::optional<Enum> ChoiceIfAny(const Words<Enum, Count>& words) const {
    return (*this)[words.name].is_none() ? std::nullopt : std::optional(Choice(words));
  }

 private:
  nb::dict values_;
};

// With the callbacks that are not None, which the caller keeps alive.
ReconstructOptions ToOptions(const Keywords& given, nb::handle on_progress = nb::none(),
                             nb::handle cancelled = nb::none());

nb::object ResultOf(const Result& result);

}  // namespace ekfsfm::python

#include <glog/logging.h>

#include "tools/python/bindings/conversions.h"

namespace ekfsfm::python {
namespace {

void Raise(nb::handle error) { PyErr_SetObject(error.type().ptr(), error.ptr()); }

nb::object MessageOf(const std::exception& error) { return ToPython(std::string(error.what())); }

// nanobind's own translation takes every message for UTF-8.
void TranslateError(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const NoModelError& error) {
    Raise(Make("NoModelError", MessageOf(error), ToPython(error.Warnings())));
  } catch (const FileError& error) {
    Raise(Make("FileError", MessageOf(error)));
  } catch (const std::filesystem::filesystem_error& error) {
    Raise(Make("FileError", ToPython(error.path1().string() + ": " + error.code().message())));
  } catch (const std::invalid_argument& error) {
    PyErr_SetObject(PyExc_ValueError, MessageOf(error).ptr());
  }
}

void SetVerbosity(int level) {
  FLAGS_v = level;
  if (level == 0 || google::IsGoogleLoggingInitialized()) return;
  FLAGS_logtostderr = true;
  google::InitGoogleLogging("ekfsfm");
}

}  // namespace

nb::object ToPython(const std::string& text) {
  return nb::steal(PyUnicode_DecodeFSDefaultAndSize(text.data(), std::ssize(text)));
}

}  // namespace ekfsfm::python

NB_MODULE(_core, module) {  // NOLINT: nanobind's macro chooses the names and types.
  using namespace ekfsfm::python;
  // An object that a traceback or a daemon thread holds at exit is no leak.
  nb::set_leak_warnings(false);
  nb::register_exception_translator(TranslateError);
  module.attr("VERSION") = EKFSFM_VERSION;
  module.def("set_verbosity", SetVerbosity);
  BindGeometry(module);
  BindMaps(module);
  BindDense(module);
  BindMapping(module);
  BindCapture(module);
  BindEvaluation(module);
}

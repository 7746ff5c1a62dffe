#pragma once

#include <fmt/format.h>

#include "ekfsfm/io/result.h"
#include "io/base/binary.h"
#include "io/text/encoding.h"

namespace ekfsfm {

// The two formats hold the same fields in the same order, but for the counts that only the binary
// one has.
class RecordWriter {
 public:
  // `room` is in bytes. Growing a long capture's file would hold it twice.
  RecordWriter(ColmapFormat format, std::string_view comment, size_t records, size_t room = 0)
      : binary_(format == ColmapFormat::kBinary) {
    if (!binary_) bytes_ = fmt::format("# {}\n", comment);
    bytes_.reserve(room);
    Count(records);
  }

  template <typename... Values>
  void Put(const Values&... values) {
    if (binary_) return AppendBytes(bytes_, values...);
    (fmt::format_to(std::back_inserter(bytes_), "{} ", +values), ...);
  }
  void PutName(std::string_view name) {
    bytes_ += binary_ ? std::string(name) + '\0' : EscapeControls(name) + ' ';
  }
  // A word in the text format, and its number in the binary one.
  void PutCode(std::int32_t number, std::string_view word) {
    binary_ ? Put(number) : PutName(word);
  }

  void PutPose(const Rigid3& pose) {
    const auto& [q, t] = pose;
    Put(q.w(), q.x(), q.y(), q.z(), t.x(), t.y(), t.z());
  }

  void Count(std::uint64_t count) {
    if (binary_) Put(count);
  }
  void EndLine() {
    if (binary_) return;
    if (bytes_.ends_with(' ')) bytes_.pop_back();
    bytes_ += '\n';
  }
  std::string Take() { return std::move(bytes_); }

 private:
  bool binary_;
  std::string bytes_;
};

}  // namespace ekfsfm

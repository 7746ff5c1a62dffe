#include <libdeflate.h>

#include "io/base/binary.h"
#include "io/results/outcome.h"
#include "io/results/outcome_fields.h"

namespace ekfsfm {
namespace {

constexpr std::string_view kPackedSignature = "ekfsfm result\n";
constexpr std::uint32_t kOldestPackedVersion = 2;
constexpr std::uint32_t kPackedVersion = 3;

template <typename Value>
concept Scalar = std::is_arithmetic_v<Value> || std::is_enum_v<Value>;

class Packer {
 public:
  template <typename Value>
  void Put(const Value& value) {
    if constexpr (Scalar<Value>) {
      AppendBytes(bytes, value);
    } else if constexpr (requires { value.data(); }) {
      for (const auto entry : std::span(value.data(), value.size())) Put(entry);
    } else {
      // The same list serves for reading, so it is not const.
      std::apply(
          [&](const auto&... fields) {
            Put(static_cast<std::uint8_t>(sizeof...(fields)));
            (Put(fields), ...);
          },
          packed::Fields(const_cast<Value&>(value)));
    }
  }
  void Put(const std::string& text) {
    Put<std::uint64_t>(text.size());
    bytes += text;
  }
  void Put(const Path& path) { Put(path.string()); }
  template <typename Value>
  void Put(const std::optional<Value>& value) {
    Put(value.has_value());
    if (value) Put(*value);
  }
  template <typename Value>
  void Put(const std::vector<Value>& values) {
    Put<std::uint64_t>(values.size());
    for (const Value& value : values) Put(value);
  }

  std::string bytes;
};

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : reader_(bytes, "a packed result") {}

  template <typename Value>
  void Get(Value& value) {
    if constexpr (Scalar<Value>) {
      value = reader_.Read<Value>();
    } else if constexpr (requires { value.data(); }) {
      for (auto& entry : std::span(value.data(), value.size())) Get(entry);
    } else {
      int left = reader_.Read<std::uint8_t>();
      std::apply([&](auto&... fields) { ((left-- > 0 ? Get(fields) : void()), ...); },
                 packed::Fields(value));
    }
  }
  void Get(std::string& text) { text = reader_.Take(reader_.Read<std::uint64_t>(), 1); }
  void Get(Path& path) { path = reader_.Take(reader_.Read<std::uint64_t>(), 1); }
  template <typename Value>
  void Get(std::optional<Value>& value) {
    if (reader_.Read<bool>()) Get(value.emplace());
  }
  template <typename Value>
  void Get(std::vector<Value>& values) {
    for (auto left = reader_.Read<std::uint64_t>(); left > 0; --left) Get(values.emplace_back());
  }

 private:
  ByteReader reader_;
};

std::uint32_t ChecksumOf(std::string_view bytes) {
  return libdeflate_crc32(0, bytes.data(), bytes.size());
}

}  // namespace

std::string PackOutcome(const Outcome& outcome) {
  Packer packer{std::string(kPackedSignature)};
  packer.Put(kPackedVersion);
  packer.Put(outcome);
  packer.Put(ChecksumOf(packer.bytes));
  return std::move(packer.bytes);
}

Outcome UnpackOutcome(std::string_view bytes) {
  constexpr size_t kWord = sizeof(std::uint32_t);
  if (!bytes.starts_with(kPackedSignature) || bytes.size() < kPackedSignature.size() + 2 * kWord)
    throw std::invalid_argument("these are not the bytes of a result");
  const std::string_view checked = bytes.substr(0, bytes.size() - kWord);
  if (ByteReader(bytes.substr(checked.size()), {}).Read<std::uint32_t>() != ChecksumOf(checked))
    throw std::invalid_argument("the result's bytes are truncated or damaged");
  Unpacker unpacker(checked.substr(kPackedSignature.size()));
  std::uint32_t version = 0;
  unpacker.Get(version);
  if (version < kOldestPackedVersion || version > kPackedVersion)
    throw std::invalid_argument(
        "the result's bytes are of version " + std::to_string(version) +
        (version > kPackedVersion ? ", which needs a later ekfsfm" : ", which no release wrote"));
  Outcome outcome;
  unpacker.Get(outcome);
  return outcome;
}

}  // namespace ekfsfm

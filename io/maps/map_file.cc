#include "io/maps/map_file.h"

#include <fmt/format.h>
#include <libdeflate.h>
#include <unistd.h>

#include <fstream>

#include "ekfsfm/io/maps.h"
#include "io/base/binary.h"

namespace ekfsfm {
namespace {

// "EKFM".
constexpr std::uint32_t kApplicationId = 0x454B464D;

// What SQLite's first 100 bytes say.
struct MapHeader {
  // Nothing unless it is one of our maps.
  static std::optional<MapHeader> Of(const Path& file) {
    constexpr size_t kBytes = 100;
    const std::string start = ReadFileStart(file, kBytes);
    if (start.size() < kBytes || !start.starts_with("SQLite format 3")) return std::nullopt;
    const auto at = [&](size_t offset) {
      return ByteReader(std::string_view(start).substr(offset), file, std::endian::big);
    };
    if (at(68).Read<std::uint32_t>() != kApplicationId) return std::nullopt;
    return MapHeader{at(16).Read<std::uint16_t>(), at(28).Read<std::uint32_t>(),
                     at(60).Read<std::uint32_t>()};
  }

  // The first table has the second page, and its only value ends that.
  [[nodiscard]] std::streamoff ChecksumAt() const { return 2 * page_size - 4; }

  std::streamoff page_size = 0;
  std::streamoff pages = 0;
  std::uint32_t version = 0;
};

struct Checksums {
  std::uint32_t stated = 0;
  // Of all the other bytes.
  std::uint32_t actual = 0;
};

Checksums ChecksumsOf(const Path& file, const MapHeader& header) {
  std::ifstream input(file, std::ios::binary);
  Checksums sums;
  std::vector<char> block(1 << 18);
  const auto add = [&](std::streamsize bytes) {
    input.read(block.data(), bytes);
    sums.actual = libdeflate_crc32(sums.actual, block.data(), input.gcount());
  };
  add(std::max<std::streamoff>(0, header.ChecksumAt()));
  input.read(reinterpret_cast<char*>(&sums.stated), sizeof(sums.stated));
  while (input) add(std::ssize(block));
  if (!input.eof()) throw FileError(file, "it cannot be read to its end");
  return sums;
}

// Returns its version.
std::uint32_t RequireSoundMap(const Path& file) {
  if (access(file.c_str(), R_OK) != 0)
    throw FileError(file, std::generic_category().message(errno));
  const std::optional<MapHeader> header = MapHeader::Of(file);
  if (!header) throw FileError(file, "this is not a map of ekfsfm, or its start is damaged");
  if (header->version > kMapVersion) {
    throw FileError(file, fmt::format("the map is of version {}, which needs a newer ekfsfm; this "
                                      "one reads up to {}",
                                      header->version, kMapVersion));
  }
  const auto bytes = static_cast<std::streamoff>(std::filesystem::file_size(file));
  if (bytes < header->page_size * header->pages) {
    throw FileError(file, fmt::format("the map is damaged: it is truncated to {} of its {} bytes",
                                      bytes, header->page_size * header->pages));
  }
  const Checksums sums = ChecksumsOf(file, *header);
  if (sums.stated != sums.actual)
    throw FileError(file, "the map is damaged, or was edited: its checksum does not match");
  return header->version;
}

}  // namespace

std::optional<Path> FindMapFile(const Path& path) {
  std::error_code missing;
  const Path file = std::filesystem::is_directory(path, missing) ? path / kMapFileName : path;
  return std::filesystem::exists(file, missing) ? std::optional(file) : std::nullopt;
}

void WriteMapFile(const StoredMap& stored, const Path& file, const Path& shown_as) {
  {
    const Database database = Database::ToFill(file, shown_as);
    database.Run(fmt::format(
        "PRAGMA page_size = 16384; PRAGMA auto_vacuum = NONE; PRAGMA application_id = {};"
        "PRAGMA user_version = {}; BEGIN;"
        "CREATE TABLE checksum (crc32 BLOB); INSERT INTO checksum VALUES (x'00000000')",
        kApplicationId, kMapVersion));
    WriteMapTables(stored, database);
    database.Run("COMMIT");
  }
  SealMapFile(file, shown_as);
}

void SealMapFile(const Path& file, const Path& shown_as) {
  const MapHeader header = MapHeader::Of(file).value_or(MapHeader{});
  std::string checksum;
  AppendBytes(checksum, ChecksumsOf(file, header).actual);
  std::fstream output(file, std::ios::binary | std::ios::in | std::ios::out);
  output.seekp(header.ChecksumAt()) << checksum;
  output.close();
  if (!output) throw FileError(shown_as, "cannot be written: its checksum could not be stored");
}

StoredMap ReadStoredMap(const Path& path) {
  const std::optional<Path> file = FindMapFile(path);
  if (!file) {
    std::error_code cause;
    if (!std::filesystem::is_directory(path, cause)) throw FileError(path, cause.message());
    throw FileError(path, fmt::format("it holds no {}; reconstruct with --save-map", kMapFileName));
  }
  const std::uint32_t version = RequireSoundMap(*file);
  return ReadMapTables(Database::ToRead(*file), version);
}

SavedMap ReadMap(const Path& path) { return StoredMap::Share(ReadStoredMap(path)); }

void WriteMap(const SavedMap& map, const Path& file) {
  std::error_code error;
  if (std::filesystem::exists(file, error) && !MapHeader::Of(file))
    throw FileError(file, "this is not a map, and ekfsfm will not replace it");
  ReplaceFile(file, [&](const Path& staged) { WriteMapFile(StoredMap::Of(map), staged, file); });
}

}  // namespace ekfsfm

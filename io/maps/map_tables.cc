#include <fmt/format.h>

#include "io/maps/map_blobs.h"
#include "io/maps/map_columns.h"
#include "io/maps/map_file.h"

namespace ekfsfm {
namespace {

using columns::Code;
using columns::Id;
using columns::ViewRow;

template <typename Value>
constexpr const char* kSqlType = std::is_floating_point_v<Value> ? "REAL"
                                 : std::is_integral_v<Value>     ? "INTEGER"
                                                                 : "BLOB";
template <typename Value>
constexpr const char* kSqlType<std::optional<Value>> = kSqlType<Value>;
template <typename Enum>
constexpr const char* kSqlType<Code<Enum>> = "INTEGER";
template <>
constexpr const char* kSqlType<Id> = "INTEGER";
template <>
constexpr const char* kSqlType<LensSet> = "INTEGER";
template <>
constexpr const char* kSqlType<std::string> = "TEXT";

// The first is always `id`, the row's number from 0.
struct ColumnNames {
  template <typename Row>
  explicit ColumnNames(Row row, std::uint32_t of_version = kMapVersion) : version(of_version) {
    columns::Of(row, *this);
  }

  template <typename Value>
  void operator()(const char* name, const Value& /*value*/) {
    names += fmt::format(", {}", name);
    declarations += fmt::format(", {} {}", name, kSqlType<Value>);
    parameters += ", ?";
  }

  std::uint32_t version;
  std::string names = "id";
  std::string declarations = "id INTEGER PRIMARY KEY";
  std::string parameters = "?";
};

class TableWriter {
 public:
  TableWriter(const Database& database, const char* table, const ColumnNames& columns)
      : insert_(Created(database, table, columns),
                fmt::format("INSERT INTO {} VALUES ({})", table, columns.parameters)) {}

  // The same lists of columns serve for reading, so they are not const.
  template <typename Row>
  void Add(const Row& row) {
    insert_.BindInteger(column_ = 0, rows_++);
    columns::Of(const_cast<Row&>(row), *this);
    insert_.Step();
  }

  void operator()(const char* /*name*/, auto&& value) {
    ++column_;
    Put(value);
  }

  const std::uint32_t version = kMapVersion;

 private:
  static const Database& Created(const Database& database, const char* table,
                                 const ColumnNames& columns) {
    database.Run(fmt::format("CREATE TABLE {} ({})", table, columns.declarations));
    return database;
  }

  template <typename Value>
  void Put(Value& value) {
    if constexpr (std::is_floating_point_v<Value>) {
      insert_.BindReal(column_, value);
    } else if constexpr (std::is_integral_v<Value>) {
      insert_.BindInteger(column_, static_cast<std::int64_t>(value));
    } else {
      insert_.BindBlob(column_, blob::Pack(std::span(&value, 1)));
    }
  }
  template <typename Value>
  void Put(std::optional<Value>& value) {
    value ? Put(*value) : insert_.BindNull(column_);
  }
  template <typename Item>
  void Put(std::vector<Item>& items) {
    insert_.BindBlob(column_, blob::Pack(std::span(items)));
  }
  template <typename Enum>
  void Put(Code<Enum>& code) {
    insert_.BindInteger(column_, static_cast<int>(code.value));
  }
  void Put(Id& id) { id.value == kNone ? insert_.BindNull(column_) : Put(id.value); }
  void Put(LensSet& set) { insert_.BindInteger(column_, static_cast<int>(set.to_ulong())); }
  void Put(std::string& text) { insert_.BindText(column_, text); }
  void Put(std::vector<std::string>& texts) {
    std::string bytes;
    for (const std::string& text : texts) bytes.append(text.c_str()).push_back('\0');
    insert_.BindBlob(column_, bytes);
  }

  Statement insert_;
  int column_ = 0;
  std::int64_t rows_ = 0;
};

class TableReader {
 public:
  TableReader(const Database& database, const char* table, const ColumnNames& columns)
      : version(columns.version),
        database_(database),
        table_(table),
        select_(database, fmt::format("SELECT {} FROM {} ORDER BY rowid", columns.names, table)) {}

  bool Next() {
    if (!select_.Step()) return false;
    name_ = "id";
    Require(select_.Integer(0) == ++row_);
    return true;
  }

  template <typename Row>
  void Read(Row& row) {
    column_ = 0;
    columns::Of(row, *this);
  }

  void operator()(const char* name, auto&& value) {
    ++column_;
    name_ = name;
    Get(value);
  }

  const std::uint32_t version;

 private:
  void Require(bool holds) const {
    if (!holds) database_.Fail(fmt::format("row {} of {} has no valid {}", row_, table_, name_));
  }

  [[nodiscard]] int IntegerUpTo(int last) const {
    const std::int64_t value = select_.Integer(column_);
    Require(value >= 0 && value <= last);
    return static_cast<int>(value);
  }

  template <typename Value>
  void Get(Value& value) {
    if constexpr (std::is_floating_point_v<Value>) {
      // SQLite stores what is not a number so.
      value = select_.IsNull(column_) ? NAN : select_.Real(column_);
    } else if constexpr (std::is_same_v<Value, int>) {
      // So that no sum of a few overflows.
      value = IntegerUpTo(1 << 29);
    } else if constexpr (std::is_integral_v<Value>) {
      value = static_cast<Value>(select_.Integer(column_));
    } else {
      const std::string_view bytes = select_.Bytes(column_);
      Require(bytes.size() == blob::SizeOf<Value>());
      blob::Unpack(bytes, std::span(&value, 1));
    }
  }
  template <typename Value>
  void Get(std::optional<Value>& value) {
    if (!select_.IsNull(column_)) Get(value.emplace());
  }
  template <typename Item>
  void Get(std::vector<Item>& items) {
    const std::string_view bytes = select_.Bytes(column_);
    Require(bytes.size() % blob::SizeOf<Item>() == 0);
    items.resize(bytes.size() / blob::SizeOf<Item>());
    blob::Unpack(bytes, std::span(items));
  }
  template <typename Enum>
  void Get(Code<Enum>& code) {
    code.value = static_cast<Enum>(IntegerUpTo(static_cast<int>(code.last)));
  }
  void Get(Id& id) {
    if (!select_.IsNull(column_)) Get(id.value);
  }
  void Get(LensSet& set) { set = IntegerUpTo((1 << LensParameter::kCount) - 1); }
  void Get(std::string& text) { text = select_.Bytes(column_); }
  void Get(std::vector<std::string>& texts) {
    for (std::string_view rest = select_.Bytes(column_); !rest.empty();) {
      const size_t end = rest.find('\0');
      Require(end != std::string_view::npos);
      texts.emplace_back(rest.substr(0, end));
      rest.remove_prefix(end + 1);
    }
  }

  const Database& database_;
  const char* table_;
  Statement select_;
  std::int64_t row_ = -1;
  int column_ = 0;
  const char* name_ = "";
};

template <typename Rows>
using RowOf = std::decay_t<decltype(std::declval<Rows>()[0])>;

template <typename Rows>
void WriteRows(const Database& database, const char* table, const Rows& rows) {
  TableWriter writer(database, table, ColumnNames(RowOf<Rows>()));
  for (size_t i = 0; i < rows.size(); ++i) writer.Add(rows[i]);
}

template <typename Rows>
void ReadRows(const Database& database, std::uint32_t version, const char* table, Rows& rows) {
  for (TableReader reader(database, table, ColumnNames(RowOf<Rows>(), version)); reader.Next();)
    reader.Read(rows.emplace_back());
}

ColumnNames ViewColumns(std::uint32_t version) {
  Frame frame;
  Image image;
  Tracking tracking;
  return ColumnNames(ViewRow{frame, image, tracking}, version);
}

void WriteViews(const Database& database, const MapContents& contents) {
  TableWriter writer(database, "views", ViewColumns(kMapVersion));
  auto& all = const_cast<MapContents&>(contents);
  for (size_t view = 0; view < all.frames.size(); ++view) {
    ViewRow row{all.frames[view], all.images[view], all.tracking[view]};
    if (const std::optional<Fix>& fix = row.frame.fix) {
      row.fix.emplace() << fix->position, fix->horizontal_sigma, fix->vertical_sigma;
      row.fix_time = fix->time;
      row.fix_is_stray = fix->is_stray;
    }
    writer.Add(row);
  }
}

void ReadViews(const Database& database, std::uint32_t version, MapContents& all) {
  for (TableReader reader(database, "views", ViewColumns(version)); reader.Next();) {
    ViewRow row{all.frames.emplace_back(), all.images.emplace_back(), all.tracking.emplace_back()};
    reader.Read(row);
    row.tracking.filtered.time = row.frame.time;
    if (const auto& fix = row.fix)
      row.frame.fix = {fix->head<3>(), (*fix)[3], (*fix)[4], row.fix_time, row.fix_is_stray};
  }
}

}  // namespace

void WriteMapTables(const StoredMap& stored, const Database& database) {
  const MapContents& contents = stored.map.Contents();
  const columns::MapRow whole{const_cast<StoredMap&>(stored),
                              const_cast<Shutter&>(contents.shutter)};
  TableWriter(database, "map", ColumnNames(whole)).Add(whole);
  WriteRows(database, "models", stored.worlds);
  WriteRows(database, "captures", stored.provenance.captures);
  WriteRows(database, "frames", stored.provenance.frames);
  WriteRows(database, "cameras", contents.cameras);
  WriteViews(database, contents);
  WriteRows(database, "points", contents.points);
  TableWriter pairs(database, "pairs", ColumnNames(ViewPair()));
  for (const auto& [key, pair] : contents.pairs) pairs.Add(pair);
}

StoredMap ReadMapTables(const Database& database, std::uint32_t version) {
  StoredMap stored;
  MapContents contents;
  columns::MapRow row{stored, contents.shutter};
  TableReader whole(database, "map", ColumnNames(row));
  if (!whole.Next()) database.Fail("the table map is empty");
  whole.Read(row);
  ReadRows(database, version, "models", stored.worlds);
  ReadRows(database, version, "captures", stored.provenance.captures);
  ReadRows(database, version, "frames", stored.provenance.frames);
  ReadRows(database, version, "cameras", contents.cameras);
  ReadViews(database, version, contents);
  ReadRows(database, version, "points", contents.points);
  // Version 1 has none. They are made when a second opinion needs them.
  std::vector<ViewPair> pairs;
  if (version > 1) ReadRows(database, version, "pairs", pairs);
  for (ViewPair& pair : pairs) contents.pairs[{pair.second, pair.first}] = std::move(pair);
  contents.submaps = static_cast<int>(stored.worlds.size());
  if (const std::optional<std::string> flaw = FindFlaw(contents, stored.provenance))
    database.Fail(*flaw);

  for (CameraGroup& group : contents.cameras) group.prior.lens = group.camera.lens;
  stored.map = Map(std::move(contents));
  for (ViewId view = 0; view < stored.map.ViewCount(); ++view) {
    if (stored.map.FrameOf(view).parent != kNone) stored.map.FixToParent(view);
  }
  stored.statistics.followed_by_flow = CountFollowed(stored.map);
  return stored;
}

}  // namespace ekfsfm

#include "io/maps/database.h"

#include <fmt/format.h>
#include <sqlite3.h>

namespace ekfsfm {
namespace {

// Immutable, so that reading takes no locks, which a network file system may lack.
std::string UriOf(const Path& file, bool is_new) {
  std::string uri = "file://";
  for (const unsigned char letter : std::filesystem::absolute(file).string())
    uri += letter == '/' ? "/" : fmt::format("%{:02X}", letter);
  return uri + (is_new ? "?nolock=1" : "?immutable=1");
}

}  // namespace

Database::Database(const Path& file, Path shown_as, bool is_new)
    : shown_as_(std::move(shown_as)), is_new_(is_new), handle_(nullptr, sqlite3_close) {
  sqlite3* opened = nullptr;
  const int status =
      sqlite3_open_v2(UriOf(file, is_new).c_str(), &opened,
                      (is_new ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY) |
                          SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX,
                      nullptr);
  handle_.reset(opened);
  Check(status);
}

Database Database::ToRead(const Path& file) {
  Database database(file, file, false);
  sqlite3* handle = database.handle_.get();
  sqlite3_db_config(handle, SQLITE_DBCONFIG_DEFENSIVE, 1, nullptr);
  for (const int feature : {SQLITE_DBCONFIG_ENABLE_VIEW, SQLITE_DBCONFIG_ENABLE_TRIGGER,
                            SQLITE_DBCONFIG_TRUSTED_SCHEMA})
    sqlite3_db_config(handle, feature, 0, nullptr);
  database.Run("PRAGMA cell_size_check = ON");
  return database;
}

Database Database::ToFill(const Path& file, const Path& shown_as) {
  Database database(file, shown_as, true);
  database.Run("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF");
  return database;
}

void Database::Run(const std::string& statements) const {
  Check(sqlite3_exec(handle_.get(), statements.c_str(), nullptr, nullptr, nullptr));
}

void Database::Fail(const std::string& cause) const {
  throw FileError(shown_as_, (is_new_ ? "cannot be written: " : "the map is damaged: ") + cause);
}

void Database::Check(int status) const {
  if (status == SQLITE_OK) return;
  const int cause = handle_ && is_new_ ? sqlite3_system_errno(handle_.get()) : 0;
  Fail(cause != 0 ? std::generic_category().message(cause) : sqlite3_errmsg(handle_.get()));
}

Statement::Statement(const Database& database, const std::string& text)
    : database_(database), handle_(nullptr, sqlite3_finalize) {
  sqlite3_stmt* prepared = nullptr;
  database.Check(sqlite3_prepare_v2(database.handle_.get(), text.c_str(), -1, &prepared, nullptr));
  handle_.reset(prepared);
}

void Statement::BindNull(int parameter) {
  database_.Check(sqlite3_bind_null(handle_.get(), parameter + 1));
}

void Statement::BindInteger(int parameter, std::int64_t value) {
  database_.Check(sqlite3_bind_int64(handle_.get(), parameter + 1, value));
}

void Statement::BindReal(int parameter, double value) {
  database_.Check(sqlite3_bind_double(handle_.get(), parameter + 1, value));
}

// NOLINTBEGIN(performance-no-int-to-ptr): SQLITE_TRANSIENT is such a cast.
void Statement::BindText(int parameter, std::string_view text) {
  database_.Check(sqlite3_bind_text64(handle_.get(), parameter + 1, text.empty() ? "" : text.data(),
                                      text.size(), SQLITE_TRANSIENT, SQLITE_UTF8));
}

void Statement::BindBlob(int parameter, std::string_view bytes) {
  database_.Check(sqlite3_bind_blob64(handle_.get(), parameter + 1,
                                      bytes.empty() ? "" : bytes.data(), bytes.size(),
                                      SQLITE_TRANSIENT));
}
// NOLINTEND(performance-no-int-to-ptr)

bool Statement::Step() {
  const int status = sqlite3_step(handle_.get());
  if (status == SQLITE_ROW) return true;
  database_.Check(status == SQLITE_DONE ? sqlite3_reset(handle_.get()) : status);
  return false;
}

bool Statement::IsNull(int column) const {
  return sqlite3_column_type(handle_.get(), column) == SQLITE_NULL;
}

std::int64_t Statement::Integer(int column) const {
  return sqlite3_column_int64(handle_.get(), column);
}

double Statement::Real(int column) const { return sqlite3_column_double(handle_.get(), column); }

std::string_view Statement::Bytes(int column) const {
  const auto* bytes = static_cast<const char*>(sqlite3_column_blob(handle_.get(), column));
  if (bytes == nullptr) return {};
  return {bytes, static_cast<size_t>(sqlite3_column_bytes(handle_.get(), column))};
}

}  // namespace ekfsfm

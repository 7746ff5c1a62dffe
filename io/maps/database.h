#pragma once

#include <memory>

#include "io/base/file.h"

struct sqlite3;
struct sqlite3_stmt;

// As much of SQLite as a map needs. Every failure is a FileError.
namespace ekfsfm {

class Database {
 public:
  // Nothing in the file can make it run code.
  static Database ToRead(const Path& file);
  // Without a journal, for a file that does not have its name yet. Errors name `shown_as`.
  static Database ToFill(const Path& file, const Path& shown_as);

  void Run(const std::string& statements) const;
  [[noreturn]] void Fail(const std::string& cause) const;

 private:
  friend class Statement;
  Database(const Path& file, Path shown_as, bool is_new);
  void Check(int status) const;

  Path shown_as_;
  bool is_new_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

// Parameters and columns count from 0.
class Statement {
 public:
  Statement(const Database& database, const std::string& text);

  void BindNull(int parameter);
  void BindInteger(int parameter, std::int64_t value);
  void BindReal(int parameter, double value);
  void BindText(int parameter, std::string_view text);
  void BindBlob(int parameter, std::string_view bytes);

  // False once there is no further row, and it is then ready to run again.
  bool Step();

  [[nodiscard]] bool IsNull(int column) const;
  [[nodiscard]] std::int64_t Integer(int column) const;
  [[nodiscard]] double Real(int column) const;
  // Of a blob or a text, until the next step.
  [[nodiscard]] std::string_view Bytes(int column) const;

 private:
  const Database& database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> handle_;
};

}  // namespace ekfsfm

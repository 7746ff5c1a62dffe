#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "ekfsfm/io/error.h"

namespace ekfsfm {

// As an input, this stands for standard input.
constexpr const char* kStandardInput = "-";

// Input past these is refused before memory is taken for it.
constexpr std::uintmax_t kMaxFileBytes = std::uintmax_t{1} << 30;
constexpr std::int64_t kMaxPixels = 250'000'000;
constexpr int kMaxFrames = 1'000'000;

// Throws if the count is over kMaxFrames. `things` are such as "images".
void CheckFrameCount(size_t count, const Path& path, std::string_view things);

std::string ReadFile(const Path& path, std::uintmax_t max_bytes = kMaxFileBytes);

// The first bytes, or none if the file cannot be read.
std::string ReadFileStart(const Path& path, size_t bytes);

// Checks every write, so that a full disk is an error.
void WriteFile(const Path& path, std::string_view bytes);
void AppendToFile(const Path& path, std::string_view bytes);

// The file appears whole or not at all. `write` gets where to create it.
void ReplaceFile(const Path& file, const std::function<void(const Path&)>& write);

// Returns once these files, and the entries of these folders, would outlast a power cut.
void SyncToDisk(std::span<const Path> paths);

// `folder`/`name`, or if that is taken, the same with -2 after it, and so on.
Path UnusedPath(const Path& folder, const std::string& name);

// For a message: the first few, and how many more there are.
std::string ListSome(std::span<const std::string> names);

// Of ASCII letters only.
std::string ToLower(std::string text);

}  // namespace ekfsfm

#include "jit/cache.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <map>

#include "jit/kernel_source.hpp"
#include "util/files.hpp"
#include "util/hash.hpp"
#include "util/process.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

constexpr std::size_t kLargestEntry = std::size_t{1} << 30U;
constexpr std::uintmax_t kMostBytesCached = std::uintmax_t{512} << 20U;

// Entries are code that will be run, so a directory that others can write to is no cache.
std::optional<fs::path> private_directory() {
  const fs::path cache_home = environment("XDG_CACHE_HOME");
  const fs::path home = environment("HOME");
  if (cache_home.empty() && home.empty()) return std::nullopt;
  const fs::path parent = cache_home.empty() ? home / ".cache" : cache_home;
  const fs::path directory = parent / "macrostep";
  std::error_code ignored;
  fs::create_directories(parent, ignored);
  mkdir(directory.c_str(), 0700);
  struct stat info {};
  const bool is_private = stat(directory.c_str(), &info) == 0 && info.st_uid == geteuid() &&
                          (info.st_mode & (S_IWGRP | S_IWOTH)) == 0;
  return is_private ? std::optional(directory) : std::nullopt;
}

const std::string& headers_digest() {
  static const std::string kDigest = [] {
    std::string all;
    for (const EmbeddedFile& header : kernel_headers()) all += header.text;
    return digest(all);
  }();
  return kDigest;
}

// Removes the entries that were used longest ago, and what killed processes have left.
void prune(const fs::path& directory) {
  std::error_code ignored;
  std::multimap<fs::file_time_type, fs::path, std::greater<>> entries;
  const auto yesterday = fs::file_time_type::clock::now() - std::chrono::hours(24);
  for (fs::directory_iterator file(directory, ignored); file != fs::end(file);
       file.increment(ignored)) {
    const auto used = file->last_write_time(ignored);
    if (file->path().extension() == ".kernel") entries.emplace(used, *file);
    if (AtomicFile::is_draft(*file) && used < yesterday) fs::remove(*file, ignored);
  }
  std::uintmax_t bytes = 0;
  for (const auto& [used, file] : entries) {
    std::error_code gone;
    const std::uintmax_t size = fs::file_size(file, gone);
    if (!gone && (bytes += size) > kMostBytesCached) fs::remove(file, ignored);
  }
}

}  // namespace

Binary cached_binary(std::string_view recipe, const std::function<std::string()>& build) {
  const std::optional<fs::path> directory = private_directory();
  if (!directory) return {build()};

  // An entry is the binary, its digest and its key.
  const std::string key = digest(headers_digest() + digest(recipe));
  Binary binary{"", *directory / (key + ".kernel")};
  if (const auto entry = try_read_file(binary.entry, kLargestEntry);
      entry && entry->size() > 2 * key.size()) {
    binary.bytes = entry->substr(0, entry->size() - 2 * key.size());
    if (entry->ends_with(digest(binary.bytes) + key)) {
      utimensat(AT_FDCWD, binary.entry.c_str(), nullptr, 0);
      return binary;
    }
  }
  binary.bytes = build();
  prune(*directory);
  try {
    write_file(binary.entry, binary.bytes + digest(binary.bytes) + key);
  } catch (const RunError&) {
    binary.entry.clear();
  }
  return binary;
}

}  // namespace macrostep

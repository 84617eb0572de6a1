#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace macrostep {

/// Owns a file descriptor.
class Descriptor {
 public:
  explicit Descriptor(int fd = -1) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  int get() const { return fd_; }
  /// A path that leads to the open file, whether or not that has a name.
  std::string path() const { return "/proc/self/fd/" + std::to_string(fd_); }
  int release() { return std::exchange(fd_, -1); }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_;
};

/// The text of `errno`.
std::string system_error_text();

/// Throws RunError, with that text.
[[noreturn]] void fail_to_write(std::string_view name);

/// Fills `bytes` from this place in a file. False if it cannot (`errno` says why).
bool try_read_part(const std::filesystem::path& path, std::size_t offset, std::string& bytes);

/// A file's bytes, or nothing if it cannot be read (`errno` says why; EFBIG past `limit`).
std::optional<std::string> try_read_file(const std::filesystem::path& path, std::size_t limit);

/// A user's text file as UTF-8. Throws InputError.
std::string read_text_file(const std::filesystem::path& path, std::size_t limit);

/// Throws RunError, which calls the destination `name`.
void write_all(int fd, std::string_view bytes, std::string_view name);

/// A file that takes its place at `commit`, whole, or leaves no trace. A path that is not a
/// regular file, such as a pipe or /dev/null, is written to directly. Throws RunError.
class AtomicFile {
 public:
  explicit AtomicFile(const std::filesystem::path& path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes);
  void commit();

  /// Whether this is the name of a draft, which only a killed process leaves behind.
  static bool is_draft(const std::filesystem::path& path);
  /// An unused name for a draft of `path`, beside it.
  static std::filesystem::path draft_of(const std::filesystem::path& path);

 private:
  std::filesystem::path path_;
  std::filesystem::path draft_;
  Descriptor file_;
  bool is_unnamed_ = false;
};

void write_file(const std::filesystem::path& path, std::string_view bytes);

/// A private directory that goes, with its contents, when this does.
class TemporaryDirectory {
 public:
  TemporaryDirectory();
  TemporaryDirectory(const TemporaryDirectory&) = delete;
  TemporaryDirectory& operator=(const TemporaryDirectory&) = delete;
  ~TemporaryDirectory();

  const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace macrostep

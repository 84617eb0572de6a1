#include "util/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <random>

#include "macrostep/errors.hpp"
#include "util/text.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

constexpr std::string_view kDraftPrefix = ".macrostep-draft-";

}  // namespace

Descriptor::~Descriptor() {
  const int cause = errno;
  if (fd_ >= 0) close(fd_);
  errno = cause;
}

std::string system_error_text() { return std::generic_category().message(errno); }

void fail_to_write(std::string_view name) {
  const std::string cause = system_error_text();
  throw RunError(fmt::format("cannot write {}: {}", name, cause));
}

bool try_read_part(const fs::path& path, std::size_t offset, std::string& bytes) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  for (std::size_t done = 0; file && done < bytes.size();) {
    const ssize_t got = pread(file.get(), bytes.data() + done, bytes.size() - done,
                              static_cast<off_t>(offset + done));
    if (got == 0) errno = ENODATA;
    if (got <= 0 && errno != EINTR) return false;
    if (got > 0) done += static_cast<std::size_t>(got);
  }
  return static_cast<bool>(file);
}

std::optional<std::string> try_read_file(const fs::path& path, std::size_t limit) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat info {};
  if (!file || fstat(file.get(), &info) != 0) return std::nullopt;
  const auto size = static_cast<std::size_t>(info.st_size);
  std::string bytes;
  if (size <= limit) bytes.reserve(size);
  std::array<char, 65536> piece{};
  // A pipe has no size, so the limit is checked on the way as well.
  while (size <= limit && bytes.size() <= limit) {
    const ssize_t got = read(file.get(), piece.data(), piece.size());
    if (got == 0) return bytes;
    if (got < 0 && errno != EINTR) return std::nullopt;
    if (got > 0) bytes.append(piece.data(), static_cast<std::size_t>(got));
  }
  errno = EFBIG;
  return std::nullopt;
}

std::string read_text_file(const fs::path& path, std::size_t limit) {
  auto bytes = try_read_file(path, limit);
  if (!bytes) {
    const std::string cause = errno == EFBIG
                                  ? fmt::format("it is over the limit of {} MiB", limit >> 20U)
                                  : system_error_text();
    throw InputError(fmt::format("cannot read {}: {}", path.string(), cause));
  }
  return decode_text(std::move(*bytes), path.string());
}

void write_all(int fd, std::string_view bytes, std::string_view name) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(fd, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail_to_write(name);
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
}

AtomicFile::AtomicFile(const fs::path& path) : path_(path) {
  struct stat old {};
  const bool exists = stat(path.c_str(), &old) == 0;
  // Standard output may itself be a regular file, which a rename would take from under the shell.
  if ((exists && !S_ISREG(old.st_mode)) || path == "/dev/stdout" || path == "/dev/stderr") {
    file_ = Descriptor(open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC));
  } else {
    std::error_code error;
    if (exists && fs::is_symlink(path, error)) path_ = fs::canonical(path, error);
    draft_ = draft_of(path_);
    // With no name until it is whole, not even a kill leaves it behind. NFS cannot do that.
    const fs::path directory = path_.has_parent_path() ? path_.parent_path() : ".";
    file_ = Descriptor(open(directory.c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666));
    is_unnamed_ = file_ && access(file_.path().c_str(), F_OK) == 0;
    if (!is_unnamed_)
      file_ = Descriptor(open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    if (file_ && exists) fchmod(file_.get(), old.st_mode);
  }
  if (!file_) fail_to_write(path.string());
}

AtomicFile::~AtomicFile() {
  if (!draft_.empty()) unlink(draft_.c_str());
}

void AtomicFile::write(std::string_view bytes) { write_all(file_.get(), bytes, path_.native()); }

void AtomicFile::commit() {
  if (is_unnamed_ &&
      linkat(AT_FDCWD, file_.path().c_str(), AT_FDCWD, draft_.c_str(), AT_SYMLINK_FOLLOW) != 0) {
    fail_to_write(path_.native());
  }
  // Network file systems report a full disk as late as this.
  if (close(file_.release()) != 0) fail_to_write(path_.native());
  if (!draft_.empty() && rename(draft_.c_str(), path_.c_str()) != 0) fail_to_write(path_.native());
  draft_.clear();
}

bool AtomicFile::is_draft(const fs::path& path) {
  return path.filename().native().starts_with(kDraftPrefix);
}

fs::path AtomicFile::draft_of(const fs::path& path) {
  // Process numbers repeat across the nodes that share a file system.
  thread_local std::mt19937_64 random(std::random_device{}());
  return path.parent_path() / fmt::format("{}{}-{:016x}", kDraftPrefix, getpid(), random());
}

void write_file(const fs::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

TemporaryDirectory::TemporaryDirectory() {
  for (const char* parent : std::array<const char*, 2>{std::getenv("TMPDIR"), "/tmp"}) {
    if (parent == nullptr || *parent == '\0') continue;
    std::string name = fs::absolute(parent) / "macrostep-XXXXXX";
    if (mkdtemp(name.data()) != nullptr) {
      path_ = name;
      return;
    }
  }
  fail_to_write("a temporary directory (set TMPDIR)");
}

TemporaryDirectory::~TemporaryDirectory() {
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

}  // namespace macrostep

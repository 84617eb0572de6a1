#include "util/draft_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <set>
#include <utility>

#include "util/files.hpp"

namespace macrostep {
namespace fs = std::filesystem;

DraftFile::DraftFile(fs::path path) : path_(std::move(path)), draft_(AtomicFile::draft_of(path_)) {}

DraftFile::DraftFile(fs::path path, std::string_view bytes) : DraftFile(std::move(path)) {
  append(bytes);
}

DraftFile::DraftFile(DraftFile&& other) noexcept
    : path_(std::move(other.path_)), draft_(std::exchange(other.draft_, {})) {}

DraftFile& DraftFile::operator=(DraftFile&& other) noexcept {
  path_.swap(other.path_);
  draft_.swap(other.draft_);
  return *this;
}

DraftFile::~DraftFile() {
  if (!draft_.empty()) unlink(draft_.c_str());
}

void DraftFile::append(std::string_view bytes) {
  Descriptor file(open(draft_.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  if (!file) fail_to_write(path_.native());
  write_all(file.get(), bytes, path_.native());
  // Network file systems report a full disk as late as this.
  if (close(file.release()) != 0) fail_to_write(path_.native());
}

void publish(std::vector<DraftFile> drafts) {
  // With all on their way first, the disk's journal is written once and not for each.
  for (const DraftFile& file : drafts) {
    const Descriptor draft(open(file.draft_.c_str(), O_RDONLY | O_CLOEXEC));
    sync_file_range(draft.get(), 0, 0, SYNC_FILE_RANGE_WRITE);
  }
  for (const DraftFile& file : drafts) sync_to_disk(file.draft_);
  std::set<fs::path> directories;
  for (DraftFile& file : drafts) {
    if (std::rename(file.draft_.c_str(), file.path_.c_str()) != 0)
      fail_to_write(file.path_.native());
    file.draft_.clear();
    directories.insert(file.path_.parent_path());
  }
  for (const fs::path& directory : directories) sync_to_disk(directory);
}

void sync_to_disk(const fs::path& path) {
  const Descriptor file(open(path.empty() ? "." : path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file && fsync(file.get()) == 0) return;
  // Some file systems cannot sync a directory, and some directories cannot be read.
  if (errno != EINVAL && errno != ENOTSUP && errno != EACCES) fail_to_write(path.native());
}

}  // namespace macrostep

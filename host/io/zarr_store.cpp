#include "io/zarr_store.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <set>

#include "io/zarr_metadata.hpp"
#include "util/draft_file.hpp"

namespace macrostep {
namespace fs = std::filesystem;
namespace {

constexpr std::size_t kDifferencesShown = 6;

// Makes the file system's own exceptions into failures of the run.
template <class Action>
void on_disk(const fs::path& store, Action action) {
  try {
    action();
  } catch (const fs::filesystem_error& error) {
    throw RunError(fmt::format("cannot write {}: {}", store.string(), error.code().message()));
  }
}

void remove_drafts(const fs::path& store) {
  std::vector<fs::path> drafts;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(store)) {
    if (AtomicFile::is_draft(entry.path())) drafts.push_back(entry.path());
  }
  for (const fs::path& draft : drafts) fs::remove(draft);
}

// A crash can leave files of the right name that are empty, or all zeros.
bool has_lost_its_attributes(const fs::path& store) {
  const auto text = try_read_file(store / ".zattrs", std::size_t{256} << 20U);
  return text && text->find_first_not_of('\0') == text->npos && fs::is_directory(store / "status");
}

}  // namespace

ZarrStore::ZarrStore(const Job& job, const RunOptions& options, std::uint64_t ranks)
    : job_(job), provenance_(provenance_of(job, ranks)) {
  on_disk(options.store, [&] {
    path_ = options.store.has_filename() ? options.store : options.store.parent_path();
    if (fs::is_symlink(path_)) path_ = fs::canonical(path_);
    if (fs::exists(path_) && !(fs::is_directory(path_) && fs::is_empty(path_)))
      claim(options.existing);
  });
}

void ZarrStore::claim(Existing existing) {
  stored_ = read_provenance(path_);
  if (!stored_ && has_lost_its_attributes(path_)) {
    if (existing != Existing::overwrite) {
      throw InputError(
          fmt::format("{} has lost the record of its study, so it cannot be resumed; --overwrite "
                      "starts it again",
                      path_.string()));
    }
    stored_ = provenance_;
  }
  if (!stored_) {
    throw InputError(
        fmt::format("{} exists and is not a macrostep store, so it is left alone", path_.string()));
  }
  if (stored_->format > kStoreFormat) {
    throw InputError(fmt::format("{} has format {}, from a newer macrostep than this one",
                                 path_.string(), stored_->format));
  }
  if (existing == Existing::refuse) {
    throw InputError(fmt::format(
        "{} exists already; --resume continues it, and --overwrite replaces it", path_.string()));
  }
  resumes_ = existing == Existing::resume;
  resumes_ ? check_resumable(*stored_) : check_removable(*stored_);
  lock(path_);
  if (!resumes_) return;
  provenance_.format = stored_->format;
  provenance_.segment = stored_->segment;
  provenance_.folders = stored_->folders;
  provenance_.suspect = stored_->suspect;
}

// NFS shares a lock between clients only for a regular file that is open for writing. Where the
// file system has no locks, the run goes ahead without.
void ZarrStore::lock(const fs::path& store) {
  fs::create_directory(store / "status");
  lock_ = Descriptor(::open((store / "status/.lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
  if (lock_ && flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    throw InputError(fmt::format("another run is writing to {}", path_.string()));
  }
}

void ZarrStore::check_resumable(const Provenance& stored) const {
  std::vector<std::string> found = differences(stored, provenance_);
  if (found.empty()) return;
  found.resize(std::min(found.size(), kDifferencesShown));
  throw InputError(fmt::format("cannot resume {}: {}", path_.string(), fmt::join(found, "; ")));
}

void ZarrStore::check_removable(const Provenance& stored) const {
  std::set<std::string> arrays;
  for (const std::string& name : stored.arrays()) arrays.insert(stored.folder(name));
  const std::set<std::string> metadata{".zattrs", ".zgroup", ".zmetadata", ".zarray", ".lock"};
  for (auto entry = fs::recursive_directory_iterator(path_); entry != fs::end(entry); ++entry) {
    const std::string name = entry->path().filename();
    const bool is_chunk =
        entry.depth() == 1 && (name.find_first_not_of("0123456789.") == std::string::npos ||
                               name.starts_with(".checksums-"));
    const bool is_array = entry.depth() == 0 && arrays.contains(name);
    if (is_chunk || is_array || metadata.contains(name) || AtomicFile::is_draft(name)) continue;
    throw InputError(
        fmt::format("cannot overwrite {}: macrostep did not write {}; move it away first",
                    path_.string(), entry->path().string()));
  }
}

void ZarrStore::open(const std::string& backend) {
  provenance_.backend = backend;
  on_disk(path_, [&] {
    if (!resumes_ || !stored_) return create();
    remove_drafts(path_);
    if (stored_->backend != backend || stored_->version != provenance_.version) {
      job_.warn(fmt::format(
          "{} was begun by macrostep {} on {}; the rest may differ from that in its last digits",
          path_.string(), stored_->version, stored_->backend));
      provenance_.backend = stored_->backend.ends_with(backend) ? stored_->backend
                                                                : stored_->backend + ", " + backend;
    }
    write_metadata(path_, job_.problem, provenance_);
  });
}

// Only the disk knows which names it takes for the same, such as x and X.
void ZarrStore::make_folders(const fs::path& store) {
  const std::vector<std::string> names = provenance_.arrays();
  const std::set<std::string> taken(names.begin(), names.end());
  for (const std::string& name : names) {
    std::string folder = name;
    while (mkdir((store / folder).c_str(), 0777) != 0 && errno == EEXIST) {
      do folder += '_';
      while (taken.contains(folder));
    }
    if (folder == name) continue;
    provenance_.folders[name] = folder;
    job_.warn(fmt::format("this disk ignores case, so xarray will find '{}' under the name '{}'",
                          name, folder));
  }
}

// The store appears whole, so that a kill never leaves a directory that --resume would not know.
void ZarrStore::create() {
  const fs::path draft = AtomicFile::draft_of(path_);
  const fs::path old = AtomicFile::draft_of(path_);
  try {
    fs::create_directory(draft);
    make_folders(draft);
    write_metadata(draft, job_.problem, provenance_);
    lock(draft);
    if (stored_) fs::rename(path_, old);
    fs::rename(draft, path_);
  } catch (...) {
    std::error_code ignored;
    fs::remove_all(draft, ignored);
    fs::rename(old, path_, ignored);
    throw;
  }
  sync_to_disk(path_.parent_path());
  fs::remove_all(old);
}

void ZarrStore::mark_complete() {
  provenance_.complete = true;
  on_disk(path_, [&] { write_metadata(path_, job_.problem, provenance_); });
}

}  // namespace macrostep

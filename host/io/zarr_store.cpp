#include "io/zarr_store.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>

#include <algorithm>
#include <cerrno>
#include <set>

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

}  // namespace

ZarrStore::ZarrStore(const Job& job, const RunOptions& options)
    : job_(job), provenance_(provenance_of(job)) {
  on_disk(options.store, [&] {
    path_ = options.store.has_filename() ? options.store : options.store.parent_path();
    if (fs::is_symlink(path_)) path_ = fs::canonical(path_);
    if (!fs::exists(path_) || (fs::is_directory(path_) && fs::is_empty(path_))) return;

    stored_ = read_provenance(path_);
    if (!stored_) {
      throw InputError(fmt::format("{} exists and is not a macrostep store, so it is left alone",
                                   path_.string()));
    }
    if (stored_->format != kStoreFormat) {
      throw InputError(fmt::format("{} has format {}, from a newer macrostep than this one",
                                   path_.string(), stored_->format));
    }
    if (options.existing == Existing::refuse) {
      throw InputError(fmt::format(
          "{} exists already; --resume continues it, and --overwrite replaces it", path_.string()));
    }
    lock(path_);
    resumes_ = options.existing == Existing::resume;
    resumes_ ? check_resumable(*stored_) : check_removable(*stored_);
  });
}

// Where the file system has no locks, the run goes ahead without.
void ZarrStore::lock(const fs::path& directory) {
  lock_ = Descriptor(::open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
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
  std::set<std::string> arrays{"t", "status"};
  for (const auto* names :
       {&stored.states, &stored.varied, &stored.features, &stored.labels, &stored.dimensions})
    arrays.insert(names->begin(), names->end());
  const std::set<std::string> metadata{".zattrs", ".zgroup", ".zmetadata", ".zarray"};
  for (auto entry = fs::recursive_directory_iterator(path_); entry != fs::end(entry); ++entry) {
    const std::string name = entry->path().filename();
    const bool is_chunk =
        entry.depth() == 1 && name.find_first_not_of("0123456789.") == std::string::npos;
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

// The store appears whole, so that a kill never leaves a directory that --resume would not know.
void ZarrStore::create() {
  const fs::path draft = AtomicFile::draft_of(path_);
  const fs::path old = AtomicFile::draft_of(path_);
  try {
    fs::create_directory(draft);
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
  fs::remove_all(old);
}

void ZarrStore::mark_complete() {
  provenance_.complete = true;
  on_disk(path_, [&] { write_metadata(path_, job_.problem, provenance_); });
}

}  // namespace macrostep

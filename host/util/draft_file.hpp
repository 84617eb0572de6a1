#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

namespace macrostep {

/// A file that is written under another name, and leaves no trace unless it is published. It holds
/// no descriptor, so any number may be under way. Throws RunError.
class DraftFile {
 public:
  explicit DraftFile(std::filesystem::path path);
  DraftFile(std::filesystem::path path, std::string_view bytes);
  DraftFile(DraftFile&& other) noexcept;
  DraftFile& operator=(DraftFile&& other) noexcept;
  ~DraftFile();

  void append(std::string_view bytes);

  /// Gives the drafts their names, in order. When it returns, a crash of the machine loses none.
  friend void publish(std::vector<DraftFile> drafts);

 private:
  std::filesystem::path path_;
  std::filesystem::path draft_;
};

/// Waits until a file, or the names in a directory, are on the disk. Throws RunError.
void sync_to_disk(const std::filesystem::path& path);

}  // namespace macrostep

#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "formats/draft/infix.hpp"
#include "formats/value.hpp"

namespace macrostep {

/// The study that a model file of another format stands for, as its reader fills it in. Each entry
/// has its place in that file. Everything here throws InputError.
class Draft {
 public:
  /// The keys that lead to an entry, such as {"parameters", "k"}.
  using Path = std::vector<std::string>;

  explicit Draft(const Place& source);

  /// Tells of a name in the file, before any is asked for.
  void reserve(const std::string& id) { taken_.insert(id); }
  /// The id itself, or with `_` added if macrostep keeps that name for its own use, and in place of
  /// what no name may hold.
  std::string name_of(const std::string& id);
  /// The same for a function, which must not hide a built-in one either.
  std::string function_name_of(const std::string& id);
  /// A name that nothing else has: `wanted`, with `_` added as needed.
  std::string fresh_name(std::string wanted);

  /// The entry that it returns is valid until the next is put.
  Value& put(const Path& path, double number, const Place& at);
  Value& put(const Path& path, const Infix& expression, const Place& at);
  void put_flag(const Path& path, bool flag, const Place& at);
  void put_function(const std::string& name, const std::vector<Infix>& arguments, const Infix& body,
                    const Place& at);
  /// Of the file as a whole; see also `Value::caveat`.
  void warn(const Place& at, std::string_view text);

  Value document;
  std::vector<std::string> warnings;
  std::vector<std::filesystem::path> files;  ///< that were read

 private:
  Value& entry_at(const Path& path, const Place& at);

  std::set<std::string> taken_;
  std::map<std::string, std::string> renamed_;
  std::map<Path, std::size_t> positions_;  ///< of each entry in its table
  std::size_t bytes_ = 0;
};

/// Refuses an expression that no study could hold.
void check_length(std::size_t bytes, const Place& at);

}  // namespace macrostep

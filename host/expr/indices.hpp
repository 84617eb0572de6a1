#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "expr/cursor.hpp"

// An entry of an array is a name like any other, spelled as "f[3,2]".
namespace macrostep {

/// An index, at one value of its range.
struct Binding {
  std::string name;
  std::int64_t value;
  std::size_t ordinal;  ///< counts from 0 within the range
};

using Bindings = std::vector<Binding>;

/// One of the entries that a key such as "f[i=1..N,0]" stands for.
struct KeyEntry {
  std::string name;
  Bindings indices;
};

inline bool is_entry(std::string_view name) { return name.find('[') != name.npos; }
/// "f" of "f[3,2]"; any other name as it is.
inline std::string array_of(std::string_view name) {
  return std::string(name.substr(0, name.find('[')));
}
std::vector<std::int64_t> subscripts_of(std::string_view entry);

/// Reads subscripts and ranges for a parser, and knows the indices in force. It throws SyntaxError.
class Indexer {
 public:
  /// `read_number` reads an expression of indices and sizes at the cursor.
  Indexer(Cursor& cursor, Bindings indices, std::function<double()> read_number)
      : cursor_(cursor), indices_(std::move(indices)), read_number_(std::move(read_number)) {}

  std::optional<double> value_of(const std::string& index) const;

  /// At "[i+1,j]". A subscript that is not whole gives a name that nothing has.
  std::string read_entry(const std::string& array);
  /// At "j=1..N, term". Calls `read_term` at the term, for each value of the index.
  void read_terms(const std::function<void()>& read_term);
  /// At "f[i=1..N,0]". The last index runs fastest.
  std::vector<KeyEntry> read_key(std::size_t most_entries);

 private:
  bool at_range() const { return cursor_.at(Token::Kind::name) && cursor_.after().text == "="; }
  std::int64_t read_whole_number();
  void for_range(std::size_t longest, const std::function<void(std::int64_t)>& read_rest);
  void skip_to_close();

  Cursor& cursor_;
  Bindings indices_;
  std::function<double()> read_number_;
  std::size_t values_taken_ = 0;
};

}  // namespace macrostep

#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "jit/printer.hpp"

namespace macrostep {

/// The members of a generated `struct Model`, as they are added.
class ModelText {
 public:
  explicit ModelText(Graph& graph) : printer(graph), graph_(graph) {}

  void add(std::string_view signature, const std::string& body);
  void add_count(std::string_view name, std::size_t count);
  void add_flag(std::string_view name, bool value);
  void add_flags(std::string_view name, const std::vector<bool>& values);
  /// A function of an index that looks it up among these rows of C++.
  void add_table(std::string_view type, std::string_view name,
                 const std::vector<std::string>& rows);
  /// A function that bounds the values in `out`, and any slopes in `slope`.
  void add_enclosure(std::string_view name, std::string_view parameters,
                     const std::vector<NodeId>& values, const std::vector<NodeId>& slopes = {});
  /// A function that returns the values as a Vector. `parameters` name the leaves as Printer does.
  void add_vector_function(std::string_view name, std::string_view parameters,
                           const std::vector<NodeId>& values);

  Printer printer;
  std::string members;
  std::string before;  ///< what must stand before the struct

 private:
  Graph& graph_;
};

}  // namespace macrostep

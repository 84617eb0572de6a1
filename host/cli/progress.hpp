#pragma once

#include <chrono>
#include <optional>

#include "macrostep/run.hpp"

namespace macrostep::cli {

/// Shows progress on standard error: a bar on a terminal, an occasional plain line in a log.
class ProgressDisplay {
 public:
  ProgressDisplay();
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay() { clear(); }

  void update(const Progress& progress);
  /// On a terminal, says so while a kernel compiles.
  void show_compiling(bool has_begun);
  /// Takes the bar off its line, to make way for a message.
  void clear();

 private:
  void draw(const std::string& line);

  bool is_terminal_;
  bool is_drawn_ = false;
  std::optional<std::chrono::steady_clock::time_point> began_;
  double next_update_;  ///< in seconds since then
};

}  // namespace macrostep::cli

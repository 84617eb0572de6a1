#pragma once

#include <optional>
#include <string>

#include "util/cores.hpp"

namespace macrostep {

/// The processes that share a run. Rank 0 leads: it alone has the sinks and the report. Nothing
/// here blocks, so that a waiting rank still notices signals and the errors of others.
class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  int rank = 0;
  int size = 1;
  int local_rank = 0;  ///< among the ranks on this node
  Neighbours neighbours;

  virtual void send(int to, std::string message) = 0;
  /// How many sent messages have not been received yet.
  virtual std::size_t unreceived() = 0;
  /// The next message from a rank, in the order sent, if it has come.
  virtual std::optional<std::string> try_receive(int from) = 0;
  /// On rank 0, throws the error of any other rank.
  virtual void check() = 0;
};

}  // namespace macrostep

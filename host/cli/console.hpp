#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace macrostep::cli {

enum ExitStatus { kDone = 0, kFailed = 1, kBadInput = 2, kFlawed = 3 };

/// Data, to standard output. Throws RunError.
void print(std::string_view text);
/// A line for the user, to standard error.
void tell(std::string_view line);

/// Makes SIGINT and SIGTERM ask the work to stop, and a closed pipe or an oversized file an error
/// of the write, so that drafts are removed and a store stays resumable.
void catch_signals();
/// The SIGINT or SIGTERM that has come, or 0.
int stop_signal();
bool pipe_was_closed();

/// A number for a table, or "-".
std::string cell(std::optional<double> value);
/// Such as 950, 12.3k or 4.56M.
std::string rounded(double count);
/// Such as "0.25 s", "3m 20s" or "2h 05m".
std::string duration(double seconds);

}  // namespace macrostep::cli

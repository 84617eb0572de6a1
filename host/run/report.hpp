#pragma once

#include <span>

#include "io/summary.hpp"
#include "run/findings.hpp"

namespace macrostep {

/// The suspect members of some batches.
struct Suspects {
  std::uint64_t count = 0;
  std::uint64_t first = UINT64_MAX;

  static Suspects of(const Batch& batch);
};

/// What a batch adds to the report. It is plain data, for other ranks.
struct Outcome {
  MemberRange members;
  Tally tally;
  Findings findings;
  Suspects suspects;
  bool was_stored;
};

/// Gathers the outcomes of a run's batches, in the order of the members, and says what they mean.
class Reporter {
 public:
  explicit Reporter(const Job& job);

  void add(const Outcome& outcome, std::span<const Moments> blocks);
  const Progress& progress() const { return progress_; }

  /// Fills in all but the back end and the times, adds to the reason for the method, and warns
  /// through the job. It may solve a member again on `backend`.
  void complete(Report& report, Backend backend) const;

 private:
  void name_method(Report& report, Backend backend) const;
  void warn_of_suspects(Backend backend) const;
  void warn_of_stiff_steps() const;

  const Job& job_;
  Summary summary_;
  Tally tally_;
  Findings findings_;
  Suspects suspects_;
  Progress progress_;
};

}  // namespace macrostep

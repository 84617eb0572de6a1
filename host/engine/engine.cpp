#include "engine/engine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace macrostep {

std::string_view to_string(Status status) {
  constexpr std::array<std::string_view, Tally::kStatuses> kNames{
      "pending",        "ok",      "nonfinite", "max_steps",
      "step_underflow", "invalid", "stopped",   "endless_events"};
  return kNames.at(static_cast<std::size_t>(status));
}

std::string_view to_string(Precision precision) {
  return precision == Precision::f64 ? "f64" : "f32";
}

void Members::fill(const Ensemble& ensemble, double* out, std::size_t threads) const {
  if (listed.empty()) return ensemble.fill(first, count, out, threads);
  for (std::size_t i = 0; i < count; ++i) {
    const std::vector<double> varied = ensemble.member(listed[i]);
    for (std::size_t name = 0; name < varied.size(); ++name) out[name * count + i] = varied[name];
  }
}

std::string Job::method() const {
  return fmt::format("{}{}", begins_explicitly ? "explicit+" : "", info(scheme).name);
}

std::size_t Job::members_within(std::size_t bytes) const {
  const std::size_t words =
      problem.schema.rows() + problem.ensemble.names().size() + kernel::kWorkWords;
  return std::max<std::size_t>(bytes / (words * sizeof(double) + 1), 1);
}

Batch batch_over(const Problem& problem, MemberRange members, Precision precision,
                 const double* varied, const double* values, const unsigned char* status) {
  return {.first = members.first,
          .count = members.count,
          .states = problem.schema.timed(),
          .precision = precision,
          .varied_data = varied,
          .value_data = values,
          .status_data = reinterpret_cast<const Status*>(status),
          .feature_data =
              values == nullptr ? nullptr : values + problem.schema.timed_rows() * members.count};
}

void BatchBuffer::reset(const Problem& problem, const Members& range) {
  members = range;
  varied.resize(problem.ensemble.names().size() * range.count);
  values.resize(problem.schema.rows() * range.count);
  status.assign(range.count, kernel::kPending);
  work.assign(kernel::kWorkWords * range.count, 0);
  suspect.clear();
}

Batch BatchBuffer::view(const Problem& problem, Precision precision) const {
  Batch batch =
      batch_over(problem, members, precision, varied.data(), values.data(), status.data());
  if (!suspect.empty()) batch.suspect_data = suspect.data();
  return batch;
}

Finished BatchBuffer::finished(const Problem& problem, Precision precision) const {
  return {.batch = view(problem, precision),
          .tally = tally_of(status.data(), work.data(), members.count),
          .doubts = work.data() + kernel::kDoubt * members.count};
}

std::string describe_member(const Problem& problem, std::uint64_t member) {
  constexpr std::size_t kMostShown = 4;
  const std::vector<double> varied = problem.ensemble.member(member);
  std::string values;
  for (std::size_t i = 0; i < std::min(varied.size(), kMostShown); ++i)
    values +=
        fmt::format("{}{} = {:.6g}", i == 0 ? " (" : ", ", problem.ensemble.names()[i], varied[i]);
  return fmt::format("member {}{}{}", member, values,
                     varied.empty()               ? ""
                     : varied.size() > kMostShown ? ", ...)"
                                                  : ")");
}

Tally tally_of(const unsigned char* status, const unsigned long long* work, std::size_t count) {
  Tally tally;
  for (std::size_t i = 0; i < count; ++i) tally.add(status, work, count, i);
  return tally;
}

}  // namespace macrostep

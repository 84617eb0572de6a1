#include "run/exchange.hpp"

#include <chrono>
#include <thread>
#include <utility>

namespace macrostep {
namespace {

constexpr std::size_t kMostShardsUnreceived = 4;

}  // namespace

void Exchange::wait_until(const std::function<bool()>& is_met) const {
  for (; !is_met(); job_.heartbeat()) std::this_thread::sleep_for(std::chrono::microseconds(200));
}

Message Exchange::receive(std::uint64_t from) {
  std::optional<std::string> bytes;
  wait_until([&] { return (bytes = team_->try_receive(static_cast<int>(from))).has_value(); });
  return Message(std::move(bytes).value());
}

void Exchange::send_plan(const Plan& plan) {
  Message message;
  message.put(plan);
  const std::string bytes = std::move(message).release();
  for (int other = 1; other < team_->size; ++other) team_->send(other, bytes);
}

Plan Exchange::receive_plan() { return receive(0).take<Plan>(); }

void Exchange::pack(const Outcome& outcome, std::span<const Moments> blocks, const Batch& batch,
                    bool with_values) {
  const Problem& problem = job_.problem;
  shard_.put(outcome);
  shard_.put_array(blocks);
  const std::size_t count = with_values ? batch.count : 0;
  shard_.put_array<double>({batch.varied_data, count * problem.ensemble.names().size()});
  shard_.put_array<double>({batch.value_data, count * problem.schema.rows()});
  shard_.put_array<Status>({batch.status_data, count});
  shard_.put_array<std::uint8_t>({batch.suspect_data, batch.suspect_data != nullptr ? count : 0});
}

void Exchange::send_shard() {
  wait_until([&] { return team_->unreceived() < kMostShardsUnreceived; });
  team_->send(0, std::exchange(shard_, Message()).release());
}

void Exchange::receive_shard(std::uint64_t from, const Absorb& absorb) {
  Message message = receive(from);
  std::vector<Moments> blocks;
  BatchBuffer buffer;
  while (!message.is_read()) {
    const auto outcome = message.take<Outcome>();
    message.take_array(blocks);
    message.take_array(buffer.varied);
    message.take_array(buffer.values);
    message.take_array(buffer.status);
    message.take_array(buffer.suspect);
    buffer.members = outcome.members;
    absorb(outcome, blocks, buffer.view(job_.problem, job_.precision));
  }
}

void Exchange::finish() {
  if (team_ != nullptr) wait_until([&] { return team_->unreceived() == 0; });
}

}  // namespace macrostep

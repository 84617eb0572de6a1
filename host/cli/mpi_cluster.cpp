#include <fmt/format.h>
#include <mpi.h>
#include <sched.h>

#include <chrono>
#include <climits>
#include <cstring>
#include <list>
#include <thread>
#include <vector>

#include "cli/cluster.hpp"
#include "cli/console.hpp"
#include "macrostep/errors.hpp"

// MPI's default error handler ends the job, so no call here returns a failure.
namespace macrostep::cli {
namespace {

using namespace std::chrono_literals;

enum Tag { kData, kError };

Neighbours neighbours_in(MPI_Comm node) {
  int size = 0;
  MPI_Comm_size(node, &size);
  cpu_set_t own;
  if (sched_getaffinity(0, sizeof own, &own) != 0) std::memset(&own, 0xFF, sizeof own);
  std::vector<cpu_set_t> all(size);
  MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, node);
  Neighbours neighbours{all.size(), 0};
  for (cpu_set_t& common : all) {
    CPU_AND(&common, &common, &own);
    neighbours.on_same_cores += CPU_COUNT(&common) > 0 ? 1 : 0;
  }
  return neighbours;
}

class MpiCluster final : public Cluster {
 public:
  MpiCluster() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &local_rank);
    neighbours = neighbours_in(node);
    MPI_Comm_free(&node);
  }

  void send(int to, std::string message) override { post(to, kData, std::move(message)); }

  std::size_t unreceived() override {
    outbox_.remove_if([](Parcel& parcel) {
      int is_done = 0;
      MPI_Test(&parcel.request, &is_done, MPI_STATUS_IGNORE);
      return is_done != 0;
    });
    return outbox_.size();
  }

  std::optional<std::string> try_receive(int from) override { return fetch(from, kData); }

  void check() override {
    unreceived();  // MPI moves messages only while it is called
    const std::optional<std::string> error =
        rank == 0 ? fetch(MPI_ANY_SOURCE, kError) : std::nullopt;
    if (!error) return;
    if (error->front() == kBadInput) throw InputError(error->substr(1));
    throw RunError(error->substr(1));
  }

  void finish() override {
    MPI_Request barrier = MPI_REQUEST_NULL;
    MPI_Ibarrier(MPI_COMM_WORLD, &barrier);
    for (int is_done = 0; is_done == 0; std::this_thread::sleep_for(1ms)) {
      check();
      MPI_Test(&barrier, &is_done, MPI_STATUS_IGNORE);
    }
    MPI_Finalize();
  }

  void fail(int exit_status, const std::string& message) override {
    std::string text = message;
    if (rank != 0) {
      text = fmt::format("{} (on rank {})", message.substr(message.starts_with("error: ") ? 7 : 0),
                         rank);
      post(0, kError, static_cast<char>(exit_status) + text);
      // Rank 0 ends the job. Only if it is stuck does this rank speak for itself.
      for (const auto began = std::chrono::steady_clock::now();
           std::chrono::steady_clock::now() - began < 60s;) {
        unreceived();
        std::this_thread::sleep_for(5ms);
      }
    }
    if (!text.empty()) tell(text);
    MPI_Abort(MPI_COMM_WORLD, exit_status);
    std::_Exit(exit_status);
  }

 private:
  struct Parcel {
    std::string bytes;
    MPI_Request request = MPI_REQUEST_NULL;
  };

  // Synchronous, so that a rank cannot run ahead of rank 0 without bound.
  void post(int to, Tag tag, std::string message) {
    if (message.size() > INT_MAX)
      throw RunError("a batch is too large to send; use a smaller --batch");
    Parcel& parcel = outbox_.emplace_back(Parcel{std::move(message)});
    MPI_Issend(parcel.bytes.data(), static_cast<int>(parcel.bytes.size()), MPI_BYTE, to, tag,
               MPI_COMM_WORLD, &parcel.request);
  }

  static std::optional<std::string> fetch(int from, Tag tag) {
    int has_come = 0;
    MPI_Status status;
    MPI_Iprobe(from, tag, MPI_COMM_WORLD, &has_come, &status);
    if (has_come == 0) return std::nullopt;
    int bytes = 0;
    MPI_Get_count(&status, MPI_BYTE, &bytes);
    std::string message(bytes, '\0');
    MPI_Recv(message.data(), bytes, MPI_BYTE, status.MPI_SOURCE, tag, MPI_COMM_WORLD,
             MPI_STATUS_IGNORE);
    return message;
  }

  std::list<Parcel> outbox_;
};

}  // namespace

std::unique_ptr<Cluster> Cluster::join() {
  if (launched_ranks() <= 1 || !has_pmi()) return nullptr;
  auto cluster = std::make_unique<MpiCluster>();
  if (cluster->size > 1) return cluster;
  // MPI does not speak the launcher's PMI, and so takes each task for a job of its own.
  cluster->finish();
  return nullptr;
}

}  // namespace macrostep::cli

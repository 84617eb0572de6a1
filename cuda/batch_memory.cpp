#include "cuda/batch_memory.hpp"

namespace macrostep::cuda {
namespace {

constexpr std::size_t kWordBytes = sizeof(unsigned long long);
constexpr std::size_t kWorkBytes = kernel::kWorkWords * kWordBytes;

// All that is on both sides but the values. A status and a share of a tally are two bytes.
std::size_t mirrored(const MemberSizes& sizes) {
  return sizes.varied + sizes.chosen + 2 +
         (sizes.block == 0 ? 0 : sizes.rows * sizeof(Moments) / sizes.block + 1);
}

}  // namespace

std::size_t MemberSizes::on_device() const {
  return mirrored(*this) + values + kWorkBytes + checkpoint + workspace;
}

std::size_t MemberSizes::on_host() const {
  return mirrored(*this) + (downloads_values ? values + widened + kWordBytes : 0);
}

BatchMemory::BatchMemory(const MemberSizes& sizes, std::size_t capacity)
    : varied(sizes.varied * capacity),
      values(sizes.values * capacity, sizes.downloads_values),
      status(capacity),
      chosen(sizes.chosen * capacity),
      blocks(sizes.moments(capacity) * sizeof(Moments)),
      tallies(MemberSizes::tallies(capacity) * sizeof(Tally)),
      work(kWorkBytes * capacity),
      doubts(Allocation::Kind::pinned, sizes.downloads_values ? kWordBytes * capacity : 0),
      checkpoint(sizes.checkpoint * capacity),
      workspace(sizes.workspace *
                ((capacity + kernel::kWarp - 1) / kernel::kWarp * kernel::kWarp)) {}

void BatchMemory::download_doubts(std::size_t members) const {
  work.download(kernel::kDoubt * members * kWordBytes, members * kWordBytes, doubts.get(), stream);
}

}  // namespace macrostep::cuda

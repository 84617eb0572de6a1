#include "memory.hpp"

namespace gpu_sim {
namespace {

// After each block, so that an index a little too high does not land in the next.
constexpr std::size_t kGap = 4096;

}  // namespace

std::uint64_t Heap::allocate(std::size_t bytes) {
  std::vector<unsigned char> block(bytes + kGap, kPoison);
  const auto address = reinterpret_cast<std::uint64_t>(block.data());
  blocks_[address] = std::move(block);
  used_ += bytes;
  return address;
}

bool Heap::release(std::uint64_t address) {
  const auto block = blocks_.find(address);
  if (block == blocks_.end()) return false;
  used_ -= block->second.size() - kGap;
  blocks_.erase(block);
  return true;
}

bool Heap::holds(std::uint64_t address, std::size_t bytes) const {
  auto block = blocks_.upper_bound(address);
  if (block == blocks_.begin()) return false;
  --block;
  const std::size_t size = block->second.size() - kGap;
  return bytes <= size && address - block->first <= size - bytes;
}

}  // namespace gpu_sim

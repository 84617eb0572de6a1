#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <vector>

namespace gpu_sim {

/// An access that a real device would trap, or silently get wrong.
class Fault : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

/// New memory is full of this byte, which makes NaNs, vast integers and wild pointers.
constexpr unsigned char kPoison = 0xFF;

/// Allocations whose addresses are real ones of the host, and whose bounds are known.
class Heap {
 public:
  std::uint64_t allocate(std::size_t bytes);
  /// False if nothing was allocated there.
  bool release(std::uint64_t address);
  bool holds(std::uint64_t address, std::size_t bytes) const;
  std::size_t used() const { return used_; }

 private:
  std::map<std::uint64_t, std::vector<unsigned char>> blocks_;
  std::size_t used_ = 0;
};

inline void* pointer_to(std::uint64_t address) {
  return reinterpret_cast<void*>(address);  // NOLINT(performance-no-int-to-ptr)
}

}  // namespace gpu_sim

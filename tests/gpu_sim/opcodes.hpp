#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "program.hpp"

namespace gpu_sim {

enum Modifier : unsigned {
  // A comparison is the set of the orders in which it holds.
  kLess = 1U << 0U,
  kEqual = 1U << 1U,
  kGreater = 1U << 2U,
  kUnordered = 1U << 3U,
  kHigh = 1U << 4U,
  kWide = 1U << 5U,
  kSetsCarry = 1U << 6U,
  kTowardZero = 1U << 7U,
  kDownward = 1U << 8U,
  kUpward = 1U << 9U,
  kToInteger = 1U << 10U,
  kSaturates = 1U << 11U,
  kFlushes = 1U << 12U,
  kLeft = 1U << 13U,
  kGlobalSpace = 1U << 14U,
  kFrameSpace = 1U << 15U,
  kSharedSpace = 1U << 16U,
};

struct Operands {
  std::uint64_t a;
  std::uint64_t b;
  std::uint64_t c;
  bool& carry;
};

std::optional<Type> parse_type(std::string_view name);

/// An instruction with no operands yet, from such as "fma.rn.f64". Throws InvalidPtx.
Instruction decode(std::string_view opcode);

/// The value as its type reads it, extended to 64 bits.
inline std::uint64_t extend(std::uint64_t value, Type type) {
  const int spare = 64 - type.bits;
  return type.kind == 's'
             ? static_cast<std::uint64_t>(static_cast<std::int64_t>(value << spare) >> spare)
             : value << spare >> spare;
}

}  // namespace gpu_sim

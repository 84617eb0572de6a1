#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "memory.hpp"

namespace gpu_sim {

class InvalidPtx : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

struct Type {
  char kind = 0;  ///< b, u, s, f, or p for a predicate
  int bits = 0;

  std::size_t bytes() const { return bits / 8; }
};

/// Every operand is a register of its function: immediates and addresses get one each.
using Register = std::uint32_t;

struct Instruction;
struct Operands;
using Compute = std::uint64_t (*)(const Instruction&, Operands&);

enum class Flow { compute, load, store, pack, unpack, branch, call, trap, leave };

struct Instruction {
  Flow flow = Flow::compute;
  Compute compute = nullptr;
  Type type;
  Type source;             ///< of a conversion; else the same as `type`
  unsigned modifiers = 0;  ///< bits of Modifier
  bool is_float_arithmetic = false;
  bool needs_float64_unit = false;

  Register guard = 0;
  bool guard_is_negated = false;
  std::vector<Register> registers;  ///< in the order written, vectors flattened
  Register address = 0;
  std::int64_t offset = 0;
  std::size_t target = 0;  ///< the instruction branched to, or the function called
  std::string name;        ///< the opcode, for messages
};

struct Variable {
  Register address;
  std::size_t offset;  ///< in the frame
  std::size_t bytes;
};

/// Each function's first registers. kAlways guards the instructions that have no guard.
enum Special : Register { kAlways, kThread, kBlock, kBlockSize, kSpecials };

struct Function {
  std::vector<Instruction> code;
  std::vector<std::uint64_t> registers;  ///< as they are on entry
  std::vector<Variable> variables;       ///< parameters and local memory
  std::vector<Variable> parameters;      ///< the result first, if there is one
  std::size_t frame_bytes = 0;
  std::size_t first_counter = 0;  ///< where its instructions begin among all of the program
};

struct Program {
  std::vector<Function> functions;
  std::map<std::string, std::size_t, std::less<>> function_index;
  Heap globals;
  std::size_t shared_bytes = 0;  ///< of a block; an address there is an offset
  std::size_t instructions = 0;
};

/// Throws InvalidPtx, also for any instruction that the stand-in does not know.
Program parse_ptx(std::string_view text);

}  // namespace gpu_sim

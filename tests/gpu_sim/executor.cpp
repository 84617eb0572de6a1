#include "executor.hpp"

#include <algorithm>
#include <cstring>
#include <set>
#include <utility>

#include "opcodes.hpp"

namespace gpu_sim {
namespace {

constexpr unsigned kWarp = 32;
constexpr std::size_t kStackBytes = std::size_t{512} << 10U;  // as on a real device

class Thread {
 public:
  Thread(const Program& program, const Heap& memory)
      : counts(program.instructions), program_(program), memory_(memory), stack_(kStackBytes) {}

  std::array<std::uint64_t, kSpecials> specials{};
  std::vector<std::uint64_t> counts;  // of each instruction's executions
  std::vector<unsigned char> shared;  // its block's
  std::uint64_t float_instructions = 0;
  std::uint64_t float64_instructions = 0;

  // Parameters are copied in from `arguments`, and a function's are copied back for its result.
  void call(const Function& function, const std::vector<void*>& arguments, bool has_result) {
    if (arguments.size() != function.parameters.size())
      throw Fault("a call has the wrong number of arguments");
    if (stack_used_ + function.frame_bytes > kStackBytes) throw Fault("the stack overflows");
    unsigned char* frame = stack_.data() + stack_used_;
    stack_used_ += function.frame_bytes;
    std::memset(frame, kPoison, function.frame_bytes);
    std::vector<std::uint64_t> registers = function.registers;
    std::copy(specials.begin(), specials.end(), registers.begin());
    for (const Variable& variable : function.variables) {
      registers[variable.address] = reinterpret_cast<std::uint64_t>(frame + variable.offset);
    }
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      std::memcpy(frame + function.parameters[i].offset, arguments[i],
                  function.parameters[i].bytes);
    }
    run(function, registers.data());
    if (has_result && !arguments.empty())
      std::memcpy(arguments[0], frame + function.parameters[0].offset,
                  function.parameters[0].bytes);
    stack_used_ -= function.frame_bytes;
  }

 private:
  void run(const Function& function, std::uint64_t* r) {
    for (std::size_t pc = 0;;) {
      ++counts[function.first_counter + pc];
      const Instruction& in = function.code[pc++];
      if (((r[in.guard] & 1U) != 0) == in.guard_is_negated) continue;
      const Register* operand = in.registers.data();
      switch (in.flow) {
        case Flow::compute: {
          Operands x{r[operand[1]], r[operand[2]], r[operand[3]], carry_};
          r[operand[0]] = in.compute(in, x);
          float_instructions += in.is_float_arithmetic ? 1 : 0;
          float64_instructions += in.needs_float64_unit ? 1 : 0;
          break;
        }
        case Flow::load:
        case Flow::store:
          transfer(in, r);
          break;
        case Flow::pack:
        case Flow::unpack:
          repack(in, r);
          break;
        case Flow::branch:
          pc = in.target;
          break;
        case Flow::call: {
          std::vector<void*> arguments;
          for (const Register parameter : in.registers)
            arguments.push_back(pointer_to(r[parameter]));
          call(program_.functions[in.target], arguments, true);
          break;
        }
        case Flow::trap:
          throw Fault("the kernel trapped");
        case Flow::leave:
          return;
      }
    }
  }

  void check(const Instruction& in, std::uint64_t address, std::size_t bytes) const {
    const std::uint64_t depth = address - reinterpret_cast<std::uint64_t>(stack_.data());
    const bool is_valid =
        (in.modifiers & kSharedSpace) != 0 ? address + bytes <= shared.size()
        : depth < stack_used_
            ? (in.modifiers & kGlobalSpace) == 0 && depth + bytes <= stack_used_
            : (in.modifiers & kFrameSpace) == 0 &&
                  (memory_.holds(address, bytes) || program_.globals.holds(address, bytes));
    if (is_valid && address % std::min<std::size_t>(bytes, 16) == 0) return;
    throw Fault(in.name + (is_valid ? " is misaligned" : " is out of bounds") + " in thread " +
                std::to_string(specials[kThread]) + " of block " +
                std::to_string(specials[kBlock]));
  }

  void transfer(const Instruction& in, std::uint64_t* r) const {
    const std::size_t bytes = in.type.bytes();
    std::uint64_t address = r[in.address] + in.offset;
    const bool is_shared = (in.modifiers & kSharedSpace) != 0;
    if (is_shared) address = static_cast<std::uint32_t>(address);
    check(in, address, bytes * in.registers.size());
    if (is_shared) address += reinterpret_cast<std::uint64_t>(shared.data());
    for (const Register value : in.registers) {
      if (in.flow == Flow::store) {
        std::memcpy(pointer_to(address), &r[value], bytes);
      } else {
        std::memcpy(&r[value], pointer_to(address), bytes);
        r[value] = extend(r[value], in.type);
      }
      address += bytes;
    }
  }

  static void repack(const Instruction& in, std::uint64_t* r) {
    const int parts = static_cast<int>(in.registers.size()) - 1;
    const Type part{'u', in.type.bits / parts};
    const std::uint64_t whole = r[in.registers.back()];
    std::uint64_t packed = 0;
    for (int i = 0; i < parts; ++i) {
      if (in.flow == Flow::pack) packed |= extend(r[in.registers[i + 1]], part) << (i * part.bits);
      if (in.flow == Flow::unpack) r[in.registers[i]] = whole >> (i * part.bits);
    }
    if (in.flow == Flow::pack) r[in.registers[0]] = packed;
  }

  const Program& program_;
  const Heap& memory_;
  std::vector<unsigned char> stack_;
  std::size_t stack_used_ = 0;
  bool carry_ = false;
};

}  // namespace

std::size_t stack_bytes(const Kernel& kernel) {
  std::set<std::size_t> called;
  for (const Instruction& in : kernel.function->code) {
    if (in.flow == Flow::call) called.insert(in.target);
  }
  std::size_t deepest = 0;
  for (const std::size_t index : called)
    deepest = std::max(deepest, stack_bytes({kernel.program, &kernel.program->functions[index]}));
  return kernel.function->frame_bytes + deepest;
}

void execute(const Kernel& kernel, unsigned blocks, unsigned block_size,
             const std::vector<std::string>& arguments, const Heap& memory, Control& control) {
  std::vector<std::string> copies = arguments;
  std::vector<void*> pointers;
  pointers.reserve(copies.size());
  for (std::string& argument : copies) pointers.push_back(argument.data());

  Thread thread(*kernel.program, memory);
  std::vector<std::uint64_t> warp_counts(thread.counts.size());
  const std::uint64_t before = control.instructions;
  for (unsigned block = 0; block < blocks; ++block) {
    thread.shared.assign(kernel.program->shared_bytes, kPoison);
    for (unsigned index = 0; index < block_size; ++index) {
      thread.specials = {1, index, block, block_size};
      thread.call(*kernel.function, pointers, false);
      for (std::size_t i = 0; i < warp_counts.size(); ++i) {
        control.instructions += thread.counts[i];
        warp_counts[i] = std::max(warp_counts[i], std::exchange(thread.counts[i], 0));
      }
      if ((index + 1) % kWarp != 0 && index + 1 != block_size) continue;
      for (std::uint64_t& count : warp_counts)
        control.lane_slots += kWarp * std::exchange(count, 0);
    }
  }
  control.float_instructions += thread.float_instructions;
  control.float64_instructions += thread.float64_instructions;
  control.longest_launch = std::max(control.longest_launch, control.instructions - before);
  if (control.instructions - before > control.watchdog_instructions)
    throw Fault("the launch timed out");
}

}  // namespace gpu_sim

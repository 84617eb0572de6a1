#include "opcodes.hpp"

#include <algorithm>
#include <bit>
#include <cfenv>
#include <cmath>
#include <limits>
#include <map>

// The meaning of each instruction, after NVIDIA's "Parallel Thread Execution ISA". Approximate
// instructions are computed exactly, which is within what the ISA allows them.
namespace gpu_sim {
namespace {

using U64 = std::uint64_t;
using Wide = __int128_t;
using In = const Instruction&;

bool has(In in, unsigned modifiers) { return (in.modifiers & modifiers) != 0; }

Wide whole(U64 value, Type type) {
  value = extend(value, type);
  return type.kind == 's' ? Wide{static_cast<std::int64_t>(value)} : Wide{value};
}

template <class T>
T real(U64 bits) {
  if constexpr (sizeof(T) == 8) {
    return std::bit_cast<double>(bits);
  } else {
    return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  }
}

double real(U64 bits, Type type) {
  return type.bits == 64 ? real<double>(bits) : real<float>(bits);
}
U64 bits_of(double value) { return std::bit_cast<U64>(value); }
U64 bits_of(float value) { return std::bit_cast<std::uint32_t>(value); }

// Computes in the instruction's rounding mode. The volatiles pin the work between the switches.
template <class T, class F>
T rounded(In in, F compute) {
  if (!has(in, kTowardZero | kDownward | kUpward)) return compute();
  std::fesetround(has(in, kTowardZero) ? FE_TOWARDZERO
                  : has(in, kDownward) ? FE_DOWNWARD
                                       : FE_UPWARD);
  F* volatile pinned = &compute;
  const volatile T result = (*pinned)();
  std::fesetround(FE_TONEAREST);
  return result;
}

template <class T>
T flushed(In in, T x) {
  return has(in, kFlushes) && std::fpclassify(x) == FP_SUBNORMAL ? std::copysign(T{0}, x) : x;
}

template <class T>
U64 finished(In in, T x) {
  return bits_of(has(in, kSaturates) ? std::fmin(std::fmax(x, T{0}), T{1}) : flushed(in, x));
}

template <class T, class F>
U64 float_operation(In in, Operands& x) {
  const T a = flushed(in, real<T>(x.a));
  const T b = flushed(in, real<T>(x.b));
  const T c = flushed(in, real<T>(x.c));
  return finished(in, rounded<T>(in, [=] { return static_cast<T>(F()(a, b, c)); }));
}

template <class F>
U64 integer_operation(In in, Operands& x) {
  return static_cast<U64>(F()(whole(x.a, in.type), whole(x.b, in.type), whole(x.c, in.type)));
}

U64 sum(In in, Operands& x, U64 a, U64 b, bool carry) {
  const Type bits{'u', in.type.bits * (has(in, kWide) ? 2 : 1)};
  const Wide total = whole(a, bits) + whole(b, bits) + (carry ? 1 : 0);
  if (has(in, kSetsCarry)) x.carry = total >> bits.bits != 0;
  return static_cast<U64>(total);
}

U64 difference(In in, Operands& x, bool borrow) {
  const Type bits{'u', in.type.bits};
  const Wide total = whole(x.a, bits) - whole(x.b, bits) - (borrow ? 1 : 0);
  if (has(in, kSetsCarry)) x.carry = total < 0;
  return static_cast<U64>(total);
}

U64 product(In in, Operands& x) {
  const auto full =
      static_cast<__uint128_t>(whole(x.a, in.type)) * static_cast<__uint128_t>(whole(x.b, in.type));
  return static_cast<U64>(has(in, kHigh) ? full >> in.type.bits : full);
}

template <class T>
U64 order(In in, T a, T b) {
  return has(in, a < b ? kLess : a > b ? kGreater : a == b ? kEqual : kUnordered) ? 1 : 0;
}

U64 compare(In in, Operands& x) {
  return in.type.kind == 'f' ? order(in, real(x.a, in.type), real(x.b, in.type))
                             : order(in, whole(x.a, in.type), whole(x.b, in.type));
}

U64 convert(In in, Operands& x) {
  if (in.source.kind != 'f' && in.type.kind != 'f') return extend(extend(x.a, in.source), in.type);
  // A long double holds any source exactly, so there is one rounding.
  long double value = in.source.kind == 'f' ? real(x.a, in.source)
                                            : static_cast<long double>(whole(x.a, in.source));
  if (has(in, kToInteger)) value = rounded<long double>(in, [=] { return std::nearbyint(value); });
  if (in.type.kind == 'f') {
    return in.type.bits == 64
               ? finished(in, rounded<double>(in, [=] { return static_cast<double>(value); }))
               : finished(in, rounded<float>(in, [=] { return static_cast<float>(value); }));
  }
  const long double limit = std::ldexp(1.0L, in.type.bits - (in.type.kind == 's' ? 1 : 0));
  return std::isnan(value) ? 0
                           : static_cast<U64>(static_cast<Wide>(
                                 std::clamp(value, in.type.kind == 's' ? -limit : 0, limit - 1)));
}

int shift_count(U64 count) { return static_cast<int>(std::min<std::uint32_t>(count, 64)); }

U64 funnel_shift(In in, Operands& x) {
  const U64 both = x.b << 32U | static_cast<std::uint32_t>(x.a);
  return has(in, kLeft) ? both << (x.c & 31U) >> 32U : both >> (x.c & 31U);
}

U64 extract_field(In in, Operands& x) {
  const int length = std::min(static_cast<int>(x.c & 255U), in.type.bits);
  return length == 0 ? 0
                     : extend(static_cast<U64>(whole(x.a, in.type) >> shift_count(x.b & 255U)),
                              {in.type.kind, length});
}

// Each nibble of c picks a byte of b:a, or with its top bit that byte's sign.
U64 permute_bytes(In /*in*/, Operands& x) {
  const U64 both = x.b << 32U | static_cast<std::uint32_t>(x.a);
  U64 result = 0;
  for (unsigned i = 0; i < 4; ++i) {
    const U64 selector = x.c >> (4 * i);
    const U64 byte = both >> (8 * (selector & 7U)) & 255U;
    result |= ((selector & 8U) == 0 ? byte : (byte >> 7U) * 255) << (8 * i);
  }
  return result;
}

struct Opcode {
  Flow flow = Flow::compute;
  Compute on_integers = nullptr;  // or on any type, if there are no others
  Compute on_floats = nullptr;
  Compute on_doubles = nullptr;
};

template <class F>
Opcode arithmetic(F /*on_floats*/, Compute on_integers = nullptr) {
  return {Flow::compute, on_integers, float_operation<float, F>, float_operation<double, F>};
}

template <class F>
Compute on_whole(F /*operation*/) {
  return integer_operation<F>;
}

Opcode any_type(Compute compute) { return {Flow::compute, compute}; }

const std::map<std::string_view, Opcode>& opcodes() {
  static const std::map<std::string_view, Opcode> kOpcodes{
      {"ld", {Flow::load}},
      {"st", {Flow::store}},
      {"bra", {Flow::branch}},
      {"call", {Flow::call}},
      {"trap", {Flow::trap}},
      {"ret", {Flow::leave}},
      {"mov", any_type([](In, Operands& x) { return x.a; })},
      {"cvta", any_type([](In, Operands& x) { return x.a; })},
      {"cvt", any_type(convert)},
      {"setp", any_type(compare)},
      {"selp", any_type([](In, Operands& x) { return (x.c & 1U) != 0 ? x.a : x.b; })},
      {"and", any_type([](In, Operands& x) { return x.a & x.b; })},
      {"or", any_type([](In, Operands& x) { return x.a | x.b; })},
      {"xor", any_type([](In, Operands& x) { return x.a ^ x.b; })},
      {"not", any_type([](In, Operands& x) { return ~x.a; })},
      {"shl", any_type([](In, Operands& x) {
         return static_cast<U64>(__uint128_t{x.a} << shift_count(x.b));
       })},
      {"shr", any_type([](In in, Operands& x) {
         return static_cast<U64>(whole(x.a, in.type) >> shift_count(x.b));
       })},
      {"shf", any_type(funnel_shift)},
      {"prmt", any_type(permute_bytes)},
      {"bfe", any_type(extract_field)},
      {"clz", any_type([](In in, Operands& x) -> U64 {
         return in.type.bits - std::bit_width(extend(x.a, in.type));
       })},
      {"addc", any_type([](In in, Operands& x) { return sum(in, x, x.a, x.b, x.carry); })},
      {"subc", any_type([](In in, Operands& x) { return difference(in, x, x.carry); })},
      {"mad", any_type([](In in, Operands& x) { return sum(in, x, product(in, x), x.c, false); })},
      {"madc",
       any_type([](In in, Operands& x) { return sum(in, x, product(in, x), x.c, x.carry); })},
      {"rem", any_type(on_whole([](Wide a, Wide b, Wide) { return b == 0 ? a : a % b; }))},
      {"add", arithmetic([](auto a, auto b, auto) { return a + b; },
                         [](In in, Operands& x) { return sum(in, x, x.a, x.b, false); })},
      {"sub", arithmetic([](auto a, auto b, auto) { return a - b; },
                         [](In in, Operands& x) { return difference(in, x, false); })},
      {"mul", arithmetic([](auto a, auto b, auto) { return a * b; }, product)},
      {"div", arithmetic([](auto a, auto b, auto) { return a / b; },
                         on_whole([](Wide a, Wide b, Wide) { return b == 0 ? -1 : a / b; }))},
      {"neg", arithmetic([](auto a, auto, auto) { return -a; },
                         on_whole([](Wide a, Wide, Wide) { return -a; }))},
      {"abs", arithmetic([](auto a, auto, auto) { return std::fabs(a); },
                         on_whole([](Wide a, Wide, Wide) { return a < 0 ? -a : a; }))},
      {"min", arithmetic([](auto a, auto b, auto) { return std::fmin(a, b); },
                         on_whole([](Wide a, Wide b, Wide) { return std::min(a, b); }))},
      {"max", arithmetic([](auto a, auto b, auto) { return std::fmax(a, b); },
                         on_whole([](Wide a, Wide b, Wide) { return std::max(a, b); }))},
      {"fma", arithmetic([](auto a, auto b, auto c) { return std::fma(a, b, c); })},
      {"copysign", arithmetic([](auto a, auto b, auto) { return std::copysign(b, a); })},
      {"rcp", arithmetic([](auto a, auto, auto) { return 1 / a; })},
      {"sqrt", arithmetic([](auto a, auto, auto) { return std::sqrt(a); })},
      {"rsqrt", arithmetic([](auto a, auto, auto) { return 1 / std::sqrt(a); })},
      {"ex2", arithmetic([](auto a, auto, auto) { return std::exp2(a); })},
  };
  return kOpcodes;
}

const std::map<std::string_view, unsigned>& modifiers() {
  constexpr unsigned kOrdered = kLess | kEqual | kGreater;
  static const std::map<std::string_view, unsigned> kModifiers{
      {"eq", kEqual},
      {"ne", kLess | kGreater},
      {"lt", kLess},
      {"le", kLess | kEqual},
      {"gt", kGreater},
      {"ge", kGreater | kEqual},
      {"equ", kEqual | kUnordered},
      {"neu", kLess | kGreater | kUnordered},
      {"ltu", kLess | kUnordered},
      {"leu", kLess | kEqual | kUnordered},
      {"gtu", kGreater | kUnordered},
      {"geu", kGreater | kEqual | kUnordered},
      {"num", kOrdered},
      {"nan", kUnordered},
      {"lo", 0},
      {"hi", kHigh},
      {"wide", kWide},
      {"cc", kSetsCarry},
      {"rn", 0},
      {"rz", kTowardZero},
      {"rm", kDownward},
      {"rp", kUpward},
      {"rni", kToInteger},
      {"rzi", kToInteger | kTowardZero},
      {"rmi", kToInteger | kDownward},
      {"rpi", kToInteger | kUpward},
      {"sat", kSaturates},
      {"ftz", kFlushes},
      {"approx", 0},
      {"full", 0},
      {"l", kLeft},
      {"r", 0},
      {"wrap", 0},
      {"global", kGlobalSpace},
      {"const", kGlobalSpace},
      {"local", kFrameSpace},
      {"param", kFrameSpace},
      {"shared", kSharedSpace},
      {"nc", 0},
      {"to", 0},
      {"uni", 0},
      {"v2", 0},
      {"v4", 0}};
  return kModifiers;
}

}  // namespace

std::optional<Type> parse_type(std::string_view name) {
  if (name == "pred") return Type{'p', 1};
  for (const int bits : {8, 16, 32, 64}) {
    const bool is_kind =
        !name.empty() &&
        std::string_view(bits >= 32 ? "busf" : "bus").find(name[0]) != std::string_view::npos;
    if (is_kind && name.substr(1) == std::to_string(bits)) return Type{name[0], bits};
  }
  return std::nullopt;
}

Instruction decode(std::string_view opcode) {
  const auto unknown = [&] { return InvalidPtx("unknown instruction " + std::string(opcode)); };
  Instruction in{.name = std::string(opcode)};
  const std::string_view stem = opcode.substr(0, opcode.find('.'));
  for (std::string_view rest = opcode.substr(stem.size()); !rest.empty();) {
    const std::string_view part = rest.substr(1, rest.find('.', 1) - 1);
    rest.remove_prefix(part.size() + 1);
    if (const auto type = parse_type(part)) {
      if (in.type.kind == 0) in.type = *type;
      in.source = *type;
    } else if (modifiers().contains(part) && !(stem == "setp" && (part == "lo" || part == "hi"))) {
      in.modifiers |= modifiers().at(part);
    } else {
      throw unknown();
    }
  }

  const auto found = opcodes().find(stem);
  if (found == opcodes().end() || (stem == "mad" && in.type.kind == 'f')) throw unknown();
  const Opcode& meaning = found->second;
  in.flow = meaning.flow;
  in.is_float_arithmetic = in.type.kind == 'f' && meaning.on_floats != nullptr;
  const auto is_double = [](Type type) { return type.kind == 'f' && type.bits == 64; };
  in.needs_float64_unit =
      (is_double(in.type) || is_double(in.source)) && stem != "mov" && stem != "selp";
  if (in.flow == Flow::compute && has(in, kSharedSpace)) throw unknown();
  in.compute = !in.is_float_arithmetic ? meaning.on_integers
               : in.type.bits == 64    ? meaning.on_doubles
                                       : meaning.on_floats;
  if (in.flow == Flow::compute && (in.compute == nullptr || in.type.kind == 0)) throw unknown();
  return in;
}

}  // namespace gpu_sim

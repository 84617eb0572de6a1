#include <algorithm>
#include <cctype>
#include <cstring>
#include <unordered_map>

#include "opcodes.hpp"
#include "program.hpp"

namespace gpu_sim {
namespace {

constexpr std::uint64_t kUnsetRegister = 0xFFFA5A5AFFFA5A5AULL;  // NaN in both precisions

bool is_word_letter(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || std::strchr("_$%.", c) != nullptr;
}
bool is_number(std::string_view token) {
  return std::isdigit(static_cast<unsigned char>(token[0])) != 0;
}

std::vector<std::string_view> tokenize(std::string_view text) {
  std::vector<std::string_view> tokens;
  for (std::size_t at = 0; at < text.size();) {
    std::size_t end = at + 1;
    if (text.substr(at, 2) == "//") {
      end = std::min(text.find('\n', at), text.size());
    } else if (std::isspace(static_cast<unsigned char>(text[at])) == 0) {
      while (is_word_letter(text[at]) && end < text.size() && is_word_letter(text[end])) ++end;
      tokens.push_back(text.substr(at, end - at));
    }
    at = end;
  }
  return tokens;
}

class Parser {
 public:
  explicit Parser(std::string_view text) : tokens_(tokenize(text)) {}

  Program parse() && {
    while (at_ < tokens_.size()) {
      const std::string_view word = take();
      if (word == ".version" || word == ".target" || word == ".address_size") {
        take();
      } else if (word == ".global" || word == ".const") {
        global();
      } else if (word == ".shared") {
        shared();
        expect(";");
      } else if (word == ".entry" || word == ".func") {
        function();
      } else if (word != ".visible" && word != ".weak") {
        throw InvalidPtx("unknown directive " + std::string(word));
      }
    }
    for (const auto& [name, index] : program_.function_index) {
      if (program_.functions[index].code.empty()) throw InvalidPtx(name + " is not defined");
    }
    return std::move(program_);
  }

 private:
  struct Declaration {
    std::string name;
    Type type;
    std::size_t bytes;
  };

  std::string_view peek() const {
    if (at_ == tokens_.size()) throw InvalidPtx("the PTX ends early");
    return tokens_[at_];
  }
  std::string_view take() {
    const std::string_view token = peek();
    ++at_;
    return token;
  }
  bool accept(std::string_view token) { return peek() == token && !take().empty(); }
  void expect(std::string_view token) {
    if (!accept(token))
      throw InvalidPtx("expected " + std::string(token) + " before " + std::string(peek()));
  }

  std::uint64_t number() {
    if (accept("-")) return -number();
    const std::string token(take());
    if (!is_number(token)) throw InvalidPtx(token + " is not a number");
    const bool is_float = token.size() > 2 && std::strchr("fFdD", token[1]) != nullptr;
    return is_float ? std::stoull(token.substr(2), nullptr, 16) : std::stoull(token, nullptr, 0);
  }

  Declaration declaration() {
    Declaration declared{};
    while (peek()[0] == '.') {
      const std::string_view word = take();
      if (word == ".align") take();
      if (const auto type = parse_type(word.substr(1))) declared.type = *type;
    }
    declared.name = take();
    declared.bytes = declared.type.bytes();
    if (accept("[")) {
      declared.bytes *= number();
      expect("]");
    }
    return declared;
  }

  void global() {
    const Declaration declared = declaration();
    const std::uint64_t address = globals_[declared.name] =
        program_.globals.allocate(declared.bytes);
    std::memset(pointer_to(address), 0, declared.bytes);
    if (accept("=")) {
      accept("{");
      for (std::size_t at = 0; at == 0 || accept(","); at += declared.type.bytes()) {
        if (at >= declared.bytes) throw InvalidPtx(declared.name + " has too many values");
        const std::uint64_t value = number();
        std::memcpy(pointer_to(address + at), &value, declared.type.bytes());
      }
      accept("}");
    }
    expect(";");
  }

  void shared() {
    const Declaration declared = declaration();
    globals_[declared.name] = program_.shared_bytes;
    program_.shared_bytes += (declared.bytes + 15) / 16 * 16;
  }

  Register new_register(std::uint64_t value = kUnsetRegister) {
    function_.registers.push_back(value);
    return function_.registers.size() - 1;
  }

  const Variable& variable() {
    const Declaration declared = declaration();
    const Register address = scopes_.back()[declared.name] = new_register();
    function_.variables.push_back({address, function_.frame_bytes, declared.bytes});
    function_.frame_bytes += (declared.bytes + 15) / 16 * 16;
    return function_.variables.back();
  }

  void parameters() {
    if (!accept("(")) return;
    for (; !accept(")"); accept(",")) function_.parameters.push_back(variable());
  }

  std::size_t function_index(std::string_view name) {
    const auto entry = program_.function_index.emplace(name, program_.functions.size());
    if (entry.second) program_.functions.emplace_back();
    return entry.first->second;
  }

  void function() {
    function_ = {.registers = std::vector<std::uint64_t>(kSpecials, 1)};
    scopes_ = {{{"%tid.x", kThread}, {"%ctaid.x", kBlock}, {"%ntid.x", kBlockSize}}};
    constants_.clear();
    parameters();
    const std::size_t index = function_index(take());
    parameters();
    if (accept(";")) return;

    expect("{");
    std::unordered_map<std::string_view, std::size_t> labels;
    std::vector<std::pair<std::size_t, std::string_view>> branches;
    while (!scopes_.empty()) {
      const std::string_view word = take();
      if (accept_if_more(":")) {
        labels[word] = function_.code.size();
      } else if (!declares(word)) {
        function_.code.push_back(instruction(word));
        if (function_.code.back().flow == Flow::branch)
          branches.emplace_back(function_.code.size() - 1, take());
        expect(";");
      }
    }
    function_.code.push_back(decode("ret"));
    for (const auto& [at, label] : branches) {
      if (!labels.contains(label)) throw InvalidPtx("unknown label " + std::string(label));
      function_.code[at].target = labels[label];
    }
    function_.first_counter = program_.instructions;
    program_.instructions += function_.code.size();
    program_.functions[index] = std::move(function_);
  }

  bool accept_if_more(std::string_view token) { return at_ < tokens_.size() && accept(token); }

  // Handles a statement that is not an instruction.
  bool declares(std::string_view word) {
    if (word == "{") {
      scopes_.emplace_back();
    } else if (word == "}") {
      scopes_.pop_back();
    } else if (word == ".local" || word == ".param") {
      variable();
    } else if (word == ".shared") {
      shared();
    } else if (word == ".pragma") {
      while (peek() != ";") take();
    } else if (word.starts_with(".reg")) {
      if (word == ".reg") take();
      do {
        const std::string name(take());
        if (!accept("<")) scopes_.back()[name] = new_register();
        if (tokens_[at_ - 1] != "<") continue;
        for (std::uint64_t i = number(); i-- > 0;)
          scopes_.back()[name + std::to_string(i)] = new_register();
        expect(">");
      } while (accept(","));
    } else {
      return word == ";";
    }
    return true;
  }

  Register constant(std::uint64_t value) {
    const auto [entry, is_new] = constants_.try_emplace(value);
    if (is_new) entry->second = new_register(value);
    return entry->second;
  }

  Register operand() {
    if (peek() == "-" || is_number(peek())) return constant(number());
    const std::string name(take());
    if (name == "_") return new_register();
    for (std::size_t depth = scopes_.size(); depth-- > 0;) {
      if (scopes_[depth].contains(name)) return scopes_[depth][name];
    }
    if (!globals_.contains(name)) throw InvalidPtx("unknown operand " + name);
    return constant(globals_[name]);
  }

  void list(Instruction& in, std::string_view closer) {
    for (; !accept(closer); accept(",")) in.registers.push_back(operand());
  }

  Instruction instruction(std::string_view word) {
    const bool is_negated = word == "@" && accept("!");
    const Register guard = word == "@" ? operand() : kAlways;
    Instruction in = decode(word == "@" ? take() : word);
    in.guard = guard;
    in.guard_is_negated = is_negated;
    for (; in.flow != Flow::branch && peek() != ";"; accept(",")) {
      if (accept("[")) {
        in.address = operand();
        if (accept("+")) in.offset = static_cast<std::int64_t>(number());
        expect("]");
      } else if (accept("{")) {
        if (in.name.starts_with("mov")) in.flow = in.registers.empty() ? Flow::unpack : Flow::pack;
        list(in, "}");
      } else if (accept("(")) {
        list(in, ")");
      } else if (in.flow == Flow::call) {
        in.target = function_index(take());
      } else {
        in.registers.push_back(operand());
      }
    }
    if (in.flow == Flow::compute) {
      if (in.registers.size() < 2 || in.registers.size() > 4)
        throw InvalidPtx("wrong operands for " + in.name);
      in.registers.resize(4, kAlways);
    }
    return in;
  }

  std::vector<std::string_view> tokens_;
  std::size_t at_ = 0;
  Program program_;
  std::unordered_map<std::string, std::uint64_t> globals_;
  Function function_;
  std::vector<std::unordered_map<std::string, Register>> scopes_;
  std::unordered_map<std::uint64_t, Register> constants_;
};

}  // namespace

Program parse_ptx(std::string_view text) { return Parser(text).parse(); }

}  // namespace gpu_sim

#pragma once

#include <memory>
#include <string>
#include <string_view>

struct XXH3_state_s;

namespace macrostep {

/// 32 hexadecimal digits (XXH3, 128 bits). Stores record such digests, so this must not change.
std::string digest(std::string_view bytes);

/// The same of bytes that come in parts.
class Digest {
 public:
  Digest();
  void add(std::string_view bytes);
  std::string text() const;

 private:
  std::unique_ptr<XXH3_state_s, void (*)(XXH3_state_s*)> state_;
};

/// The bytes of a contiguous container.
template <class Container>
std::string_view bytes_of(const Container& items) {
  return {reinterpret_cast<const char*>(items.data()), items.size() * sizeof(*items.data())};
}

}  // namespace macrostep

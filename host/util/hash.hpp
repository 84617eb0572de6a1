#pragma once

#include <string>
#include <string_view>

namespace macrostep {

/// 32 hexadecimal digits (XXH3, 128 bits). Stores record such digests, so this must not change.
std::string digest(std::string_view bytes);

/// The bytes of a contiguous container.
template <class Container>
std::string_view bytes_of(const Container& items) {
  return {reinterpret_cast<const char*>(items.data()), items.size() * sizeof(*items.data())};
}

}  // namespace macrostep

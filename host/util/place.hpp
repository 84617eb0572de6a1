#pragma once

#include <fmt/format.h>

#include <cstddef>
#include <memory>
#include <string>

#include "macrostep/errors.hpp"

namespace macrostep {

/// Where the user wrote something: a position in a file, or an option with no line.
struct Place {
  std::shared_ptr<const std::string> source;
  std::size_t line = 0;
  std::size_t column = 0;

  static Place named(std::string name) { return {std::make_shared<std::string>(std::move(name))}; }

  std::string text() const {
    const std::string name = source ? *source : "<study>";
    return line == 0 ? name : fmt::format("{}:{}:{}", name, line, column);
  }
};

template <class... Args>
[[noreturn]] void refuse(const Place& place, fmt::format_string<Args...> cause, Args&&... args) {
  throw InputError(place.text() + ": " + fmt::format(cause, std::forward<Args>(args)...));
}

}  // namespace macrostep

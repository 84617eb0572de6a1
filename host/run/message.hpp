#pragma once

#include <cstring>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "macrostep/errors.hpp"

namespace macrostep {

/// Plain values packed for another rank, which runs the same program. Read them in the order put.
class Message {
 public:
  explicit Message(std::string bytes = {}) : bytes_(std::move(bytes)) {}

  template <class T>
  void put(const T& value) {
    append(&value, 1);
  }

  template <class T>
  void put_array(std::span<const T> values) {
    put(values.size());
    append(values.data(), values.size());
  }

  template <class T>
  T take() {
    T value{};
    extract(&value, 1);
    return value;
  }

  template <class T>
  void take_array(std::vector<T>& values) {
    values.resize(take<std::size_t>());
    extract(values.data(), values.size());
  }

  bool is_read() const { return read_ == bytes_.size(); }
  std::string release() && { return std::move(bytes_); }

 private:
  template <class T>
  void append(const T* values, std::size_t count) {
    static_assert(std::is_trivially_copyable_v<T>);
    if (count > 0) bytes_.append(reinterpret_cast<const char*>(values), count * sizeof(T));
  }

  template <class T>
  void extract(T* values, std::size_t count) {
    if (count * sizeof(T) > bytes_.size() - read_)
      throw RunError("the ranks run different versions of macrostep");
    if (count > 0)
      std::memcpy(static_cast<void*>(values), bytes_.data() + read_, count * sizeof(T));
    read_ += count * sizeof(T);
  }

  std::string bytes_;
  std::size_t read_ = 0;
};

}  // namespace macrostep

#pragma once

#include <pthread.h>

#include <cstddef>
#include <functional>
#include <system_error>

#include "macrostep/errors.hpp"

namespace macrostep {

/// A thread with a stack of a given size, which std::thread cannot ask for. It is joined as it
/// goes.
class Thread {
 public:
  Thread(std::size_t stack_bytes, std::function<void()> work) : work_(std::move(work)) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack_bytes);
    const auto main = [](void* self) -> void* {
      static_cast<Thread*>(self)->work_();
      return nullptr;
    };
    const int failure = pthread_create(&thread_, &attributes, main, this);
    pthread_attr_destroy(&attributes);
    if (failure != 0)
      throw RunError("cannot start a thread: " + std::generic_category().message(failure));
  }
  Thread(const Thread&) = delete;
  Thread& operator=(const Thread&) = delete;
  ~Thread() { pthread_join(thread_, nullptr); }

 private:
  std::function<void()> work_;
  pthread_t thread_{};
};

}  // namespace macrostep

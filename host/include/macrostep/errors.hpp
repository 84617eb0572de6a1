#pragma once

#include <stdexcept>

#define MACROSTEP_API __attribute__((visibility("default")))

namespace macrostep {

/// The base of everything macrostep throws. The message is fit to show to a user.
class MACROSTEP_API Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A study, a member table or an option is wrong (exit status 2).
class MACROSTEP_API InputError : public Error {
 public:
  using Error::Error;
};

/// The disk, the device or the compiler failed (exit status 1).
class MACROSTEP_API RunError : public Error {
 public:
  using Error::Error;
};

/// `RunOptions::should_stop` ended the run.
class MACROSTEP_API Interrupted : public Error {
 public:
  using Error::Error;
};

}  // namespace macrostep

#include "cli/console.hpp"

#include <fmt/format.h>

#include <atomic>
#include <cerrno>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <system_error>

#include "macrostep/errors.hpp"

namespace macrostep::cli {
namespace {

std::atomic<int> stop_request{0};
std::atomic<bool> closed_pipe{false};

void on_signal(int signal) {
  if (signal == SIGPIPE) {
    closed_pipe = true;
  } else if (signal != SIGXFSZ) {
    stop_request = signal;
  }
}

}  // namespace

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw RunError("cannot write standard output: " + std::generic_category().message(errno));
  }
}

void tell(std::string_view line) {
  std::fputs(fmt::format("macrostep: {}\n", line).c_str(), stderr);
}

void catch_signals() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  for (const int signal : {SIGTERM, SIGPIPE, SIGXFSZ}) sigaction(signal, &action, nullptr);
  action.sa_flags = static_cast<int>(SA_RESETHAND);  // a second Ctrl-C ends the program at once
  sigaction(SIGINT, &action, nullptr);
}

int stop_signal() { return stop_request; }
bool pipe_was_closed() { return closed_pipe; }

std::string cell(std::optional<double> value) {
  return value ? fmt::format("{:.3e}", *value) : "-";
}

std::string rounded(double count) {
  std::size_t step = 0;
  for (; count >= 999.5 && step < 5; ++step) count /= 1000;
  return fmt::format("{:.3g}{}", count, std::string_view(" kMGTP").substr(step, step > 0 ? 1 : 0));
}

std::string duration(double seconds) {
  if (seconds < 60) return fmt::format("{:.{}f} s", seconds, seconds < 1 ? 3 : 1);
  const auto whole = std::llround(std::min(seconds, 1e12));
  if (whole < 3600) return fmt::format("{}m {:02}s", whole / 60, whole % 60);
  return fmt::format("{}h {:02}m", whole / 3600, whole / 60 % 60);
}

}  // namespace macrostep::cli

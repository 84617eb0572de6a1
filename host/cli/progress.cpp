#include "cli/progress.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "cli/console.hpp"

namespace macrostep::cli {
namespace {

constexpr double kBarInterval = 0.2;
constexpr double kFirstLogLine = 5;
constexpr double kLongestLogInterval = 600;

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

ProgressDisplay::ProgressDisplay()
    : is_terminal_(isatty(STDERR_FILENO) != 0),
      next_update_(is_terminal_ ? kBarInterval : kFirstLogLine) {}

void ProgressDisplay::update(const Progress& progress) {
  const auto now = std::chrono::steady_clock::now();
  if (!began_) began_ = now;
  const double elapsed = std::chrono::duration<double>(now - *began_).count();
  if (elapsed < next_update_) return;
  // Log lines come at doubling intervals, so a run of hours writes a few dozen.
  next_update_ = elapsed + (is_terminal_ ? kBarInterval : std::min(elapsed, kLongestLogInterval));

  const double fraction = static_cast<double>(progress.done) / static_cast<double>(progress.total);
  const double rate = static_cast<double>(progress.done - progress.resumed) / elapsed;
  std::string text = fmt::format("{}% of {} members", static_cast<int>(100 * fraction),
                                 rounded(static_cast<double>(progress.total)));
  if (rate > 0) {
    text += fmt::format(", {}/s, {} left", rounded(rate),
                        duration(static_cast<double>(progress.total - progress.done) / rate));
  }
  if (!is_terminal_) return tell(text);

  constexpr std::size_t kBarWidth = 24;
  const auto filled = static_cast<std::size_t>(fraction * kBarWidth);
  draw(fmt::format("[{:<{}}] {}", std::string(filled, '#'), kBarWidth, text));
}

void ProgressDisplay::show_compiling(bool has_begun) {
  if (has_begun && is_terminal_) return draw("compiling the model, which is then cached");
  clear();
}

void ProgressDisplay::draw(const std::string& line) {
  std::fputs(("\r" + line.substr(0, terminal_width() - 1) + "\x1B[K").c_str(), stderr);
  is_drawn_ = true;
}

void ProgressDisplay::clear() {
  if (is_drawn_) std::fputs("\r\x1B[K", stderr);
  is_drawn_ = false;
}

}  // namespace macrostep::cli

#include "util/process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <thread>

#include "macrostep/errors.hpp"
#include "util/files.hpp"

namespace macrostep {
namespace {

// These end a fork's answer. The host program may reap children, and their statuses, itself.
constexpr std::string_view kReturned = "\nreturned";
constexpr std::string_view kThrew = "\nthrew";

int wait_for(pid_t child, pid_t victim, int signal, const std::function<void()>& heartbeat) {
  int status = 0;
  try {
    while (waitpid(child, &status, WNOHANG) == 0) {
      heartbeat();
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  } catch (...) {
    kill(victim, signal);
    waitpid(child, &status, 0);
    throw;
  }
  return status;
}

[[noreturn]] void answer(const Descriptor& file,
                         const std::function<std::string()>& work) noexcept {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // The parent decides what a Ctrl-C means.
  std::signal(SIGINT, SIG_IGN);
  std::string bytes;
  try {
    bytes = work().append(kReturned);
  } catch (const std::exception& error) {
    bytes = std::string(error.what()).append(kThrew);
  }
  write_all(file.get(), bytes, "the answer of a child process");
  _exit(0);
}

}  // namespace

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

// In a process group of its own, so that all of it can be stopped.
bool run_program(std::vector<std::string> arguments, const std::filesystem::path& log,
                 const std::function<void()>& heartbeat) {
  std::vector<char*> argv;
  argv.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, log.c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  pid_t child = 0;
  const int failure = posix_spawn(&child, argv[0], &files, &attributes, argv.data(), environ);
  posix_spawn_file_actions_destroy(&files);
  posix_spawnattr_destroy(&attributes);
  if (failure != 0) {
    throw RunError(
        fmt::format("cannot start {}: {}", arguments[0], std::generic_category().message(failure)));
  }
  const int status = wait_for(child, -child, SIGTERM, heartbeat);
  return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

std::string run_forked(const std::function<std::string()>& work,
                       const std::function<void()>& heartbeat) {
  const Descriptor file(memfd_create("macrostep-answer", MFD_CLOEXEC));
  const pid_t child = file && access(file.path().c_str(), R_OK) == 0 ? fork() : -1;
  if (child < 0) return work();
  if (child == 0) answer(file, work);
  wait_for(child, child, SIGKILL, heartbeat);
  const std::string bytes = try_read_file(file.path(), SIZE_MAX).value_or("");
  if (bytes.ends_with(kReturned)) return bytes.substr(0, bytes.size() - kReturned.size());
  throw RunError(bytes.ends_with(kThrew) ? bytes.substr(0, bytes.size() - kThrew.size())
                                         : "a child process died, perhaps for lack of memory");
}

}  // namespace macrostep

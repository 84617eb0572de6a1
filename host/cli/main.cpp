#include <csignal>
#include <new>

#include "cli/arguments.hpp"
#include "cli/cluster.hpp"
#include "cli/console.hpp"
#include "macrostep/errors.hpp"

namespace macrostep::cli {
namespace {

struct Failure {
  int exit_status;
  std::string message;
};

// What the exception being handled means to the user. A signal ends the program with the status
// that the shell gives for it; the reader that closed the pipe wants no message.
Failure current_failure() {
  try {
    throw;
  } catch (const InputError& error) {
    return {kBadInput, std::string("error: ") + error.what()};
  } catch (const Interrupted& error) {
    return {128 + stop_signal(), error.what()};
  } catch (const std::bad_alloc&) {
    return {kFailed, "error: out of memory"};
  } catch (const std::exception& error) {
    if (pipe_was_closed()) return {128 + SIGPIPE, ""};
    return {kFailed, std::string("error: ") + error.what()};
  }
}

}  // namespace
}  // namespace macrostep::cli

int main(int argc, char** argv) {
  using namespace macrostep::cli;
  std::unique_ptr<Cluster> cluster;
  try {
    cluster = Cluster::join();
    catch_signals();
    const int exit_status = dispatch(argc, argv, cluster.get());
    if (cluster) cluster->finish();
    return exit_status;
  } catch (const std::exception&) {
    const Failure failure = current_failure();
    if (cluster) cluster->fail(failure.exit_status, failure.message);
    if (!failure.message.empty()) tell(failure.message);
    return failure.exit_status;
  }
}

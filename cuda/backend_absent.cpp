#include "cuda/backend.hpp"

// Stands for the rest of cuda/ in a build without the CUDA Toolkit.
namespace macrostep::cuda {
namespace {

constexpr const char* kAbsence =
    "this macrostep was built without the CUDA Toolkit; install it and build again";

}  // namespace

int device_count() { return 0; }

BackendInfo describe() { return {"cuda", false, {kAbsence}}; }

std::unique_ptr<Engine> make_engine(const Job& /*job*/) {
  throw NoGpu(std::string("the cuda back end is unavailable: ") + kAbsence);
}

}  // namespace macrostep::cuda

// The product's Thrust source, for Thrust's serial CPP system. The stand-in's device memory is the
// host's, so this can summarise it.
#define THRUST_DEVICE_SYSTEM THRUST_DEVICE_SYSTEM_CPP
#define summarize_with_thrust summarize_on_host  // NOLINT(readability-identifier-naming)
#include "cuda/statistics.cu"

#pragma once

// For what is compiled for the device as well, so that Thrust and the host sum alike.
#if defined(__CUDACC__)
#define MACROSTEP_HOST_DEVICE __host__ __device__
#else
#define MACROSTEP_HOST_DEVICE
#endif

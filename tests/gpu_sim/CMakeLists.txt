# The stand-in for the driver. It is never installed.
add_library(gpu_sim SHARED driver_api.cpp executor.cpp memory.cpp opcodes.cpp parser.cpp)
macrostep_unite(gpu_sim)
target_include_directories(gpu_sim SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
target_compile_options(gpu_sim PRIVATE -O2)
set_target_properties(gpu_sim PROPERTIES
  OUTPUT_NAME cuda SUFFIX .so.1 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/gpu-sim)

add_library(future_nvrtc SHARED future_nvrtc.cpp)
target_include_directories(future_nvrtc SYSTEM PRIVATE ${CUDAToolkit_INCLUDE_DIRS})
set_target_properties(future_nvrtc PROPERTIES
  OUTPUT_NAME nvrtc SUFFIX .so.13 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/gpu-sim/future)

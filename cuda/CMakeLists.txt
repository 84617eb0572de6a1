if(NOT MACROSTEP_HAS_CUDA)
  target_sources(macrostep_core PRIVATE backend_absent.cpp)
  return()
endif()

# Neither the driver nor NVRTC is linked. The CUDA runtime, which Thrust alone uses, is linked
# statically and does nothing until it is first called.
add_library(macrostep_thrust STATIC statistics.cu)
target_include_directories(macrostep_thrust PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/host)
target_compile_options(macrostep_thrust PRIVATE --fmad=false --expt-relaxed-constexpr)
set_target_properties(macrostep_thrust PROPERTIES
  CUDA_STANDARD 17 CUDA_VISIBILITY_PRESET hidden CUDA_RUNTIME_LIBRARY None)
target_link_libraries(macrostep_thrust PRIVATE CUDA::cudart_static)

target_sources(macrostep_core PRIVATE
  backend.cpp batch_memory.cpp cuda_engine.cpp device_kernel.cpp device_source.cpp driver.cpp
  nvrtc.cpp resources.cpp toolchain.cpp)
macrostep_unite(macrostep_core)
target_include_directories(macrostep_core SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(macrostep_core PRIVATE macrostep_thrust)

target_compile_definitions(macrostep_core PRIVATE
  MACROSTEP_NVRTC_DIRECTORY="${CUDAToolkit_LIBRARY_DIR}")

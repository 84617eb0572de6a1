find_package(GTest REQUIRED)
include(GoogleTest)

# Tests spend their time in the library and in kernels, and optimising them only slows the build.
function(macrostep_add_tests target)
  add_executable(${target} ${ARGN})
  macrostep_unite(${target})
  target_compile_options(${target} PRIVATE -O0)
  target_link_libraries(${target} PRIVATE test_support GTest::gtest_main)
endfunction()

file(GLOB sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${sources})
macrostep_unite(test_support)
target_compile_options(test_support PRIVATE -O0)
target_compile_definitions(test_support PRIVATE MACROSTEP_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC macrostep_core GTest::gmock)

# Every build of this checkout shares one kernel cache, and leaves the user's alone.
set(cache XDG_CACHE_HOME=${PROJECT_SOURCE_DIR}/build/test-cache)

file(GLOB sources CONFIGURE_DEPENDS
  analysis/*.cpp cpu/*.cpp expr/*.cpp formats/*.cpp jit/*.cpp kernel/*.cpp run/*.cpp study/*.cpp)
macrostep_add_tests(macrostep_tests ${sources})
# This one defines a number type of its own, which hides the standard maths functions.
set_source_files_properties(kernel/steppers_test.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
gtest_discover_tests(macrostep_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES ENVIRONMENT ${cache})

if(MACROSTEP_HAS_CUDA)
  add_subdirectory(gpu_sim)
  file(GLOB sources CONFIGURE_DEPENDS cuda/*_test.cpp)
  macrostep_add_tests(macrostep_gpu_tests ${sources} cuda/thrust_on_host.cpp)
  set_source_files_properties(cuda/thrust_on_host.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  list(TRANSFORM CUDAToolkit_INCLUDE_DIRS APPEND /cccl OUTPUT_VARIABLE thrust_directories)
  target_include_directories(macrostep_gpu_tests SYSTEM PRIVATE ${thrust_directories})
  add_dependencies(macrostep_gpu_tests gpu_sim future_nvrtc)

  gtest_discover_tests(macrostep_gpu_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
    TEST_PREFIX device. TEST_FILTER In/Gpu* PROPERTIES ENVIRONMENT ${cache})
  gtest_discover_tests(macrostep_gpu_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
    TEST_PREFIX nvrtc. TEST_FILTER For/Cubin.*:Target.*)
  gtest_discover_tests(macrostep_gpu_tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
    TEST_PREFIX simulated. TEST_FILTER In/Gpu*:StandIn*
    PROPERTIES ENVIRONMENT ${cache}
               ENVIRONMENT_MODIFICATION LD_LIBRARY_PATH=path_list_prepend:${PROJECT_BINARY_DIR}/gpu-sim)

  add_library(device_headers_lint OBJECT EXCLUDE_FROM_ALL cuda/device_headers_lint.cpp)
  target_include_directories(device_headers_lint PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/kernel)
endif()

if(MACROSTEP_FUZZERS)
  add_subdirectory(fuzz)
endif()

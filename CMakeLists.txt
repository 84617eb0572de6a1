cmake_minimum_required(VERSION 3.25)
project(macrostep VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "Ensemble integrator for stiff slow-fast ODEs")

option(MACROSTEP_CUDA "Build the GPU back end if the CUDA Toolkit is found" ON)
option(MACROSTEP_MPI "Build with MPI if it is found" ON)
option(MACROSTEP_CLI "Build the macrostep program" ${PROJECT_IS_TOP_LEVEL})
option(MACROSTEP_INSTALL "Add install rules" ${PROJECT_IS_TOP_LEVEL})
option(MACROSTEP_PYTHON "Build the Python module, laid out for a wheel" OFF)
option(MACROSTEP_PORTABLE "Lay the wheel out for auditwheel; see scripts/build-wheel" OFF)
option(MACROSTEP_TESTS "Build the tests" OFF)
option(MACROSTEP_BENCHMARKS "Build the benchmarks" OFF)
option(MACROSTEP_FUZZERS "Build the fuzz targets; needs Clang" OFF)
option(MACROSTEP_WERROR "Make warnings errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

# No contraction: members, summaries and the reference must not depend on the build's target.
add_compile_options(
  "$<$<COMPILE_LANGUAGE:CXX>:-Wall;-Wextra;-Wno-missing-field-initializers;-ffp-contract=off>"
  "$<$<AND:$<COMPILE_LANGUAGE:CXX>,$<BOOL:${MACROSTEP_WERROR}>>:-Werror>")

include(cmake/Dependencies.cmake)
include(cmake/Unite.cmake)
add_subdirectory(host)
add_subdirectory(cuda)

if(MACROSTEP_PYTHON)
  add_subdirectory(python)
elseif(MACROSTEP_INSTALL)
  include(cmake/Install.cmake)
endif()

if(MACROSTEP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(MACROSTEP_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()

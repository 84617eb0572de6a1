function(macrostep_missing name)
  message(FATAL_ERROR "macrostep needs ${name}, which was not found. In a checkout of macrostep, "
                      "scripts/install-packages installs or names all that it needs.")
endfunction()

# docs/installing.md lists these versions. All that is too old is named at once.
function(macrostep_require name found least)
  if(found AND found VERSION_LESS least)
    message(SEND_ERROR "macrostep needs ${name} ${least} or later, and this is ${found}.")
  endif()
endfunction()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  macrostep_require(GCC ${CMAKE_CXX_COMPILER_VERSION} 11)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  macrostep_require(Clang ${CMAKE_CXX_COMPILER_VERSION} 14)
endif()

macro(macrostep_find_package package least)
  find_package(${package} QUIET NO_MODULE)
  if(NOT ${package}_FOUND)
    macrostep_missing(${package})
  endif()
  macrostep_require(${package} "${${package}_VERSION}" ${least})
endmacro()

find_package(Threads REQUIRED)
macrostep_find_package(fmt 8.1)
macrostep_find_package(nlohmann_json 3.9)
macrostep_find_package(Eigen3 3.3)
if(MACROSTEP_CLI)
  macrostep_find_package(CLI11 2.1)
endif()

# For libraries without a usable CMake package: an imported target from a header and libraries.
function(macrostep_find name header)
  find_path(MACROSTEP_${name}_INCLUDE ${header})
  if(NOT MACROSTEP_${name}_INCLUDE)
    macrostep_missing(${header})
  endif()
  add_library(macrostep_deps::${name} INTERFACE IMPORTED)
  target_include_directories(macrostep_deps::${name} INTERFACE ${MACROSTEP_${name}_INCLUDE})
  foreach(library IN LISTS ARGN)
    find_library(MACROSTEP_${library}_LIBRARY ${library} REQUIRED)
    target_link_libraries(macrostep_deps::${name} INTERFACE ${MACROSTEP_${library}_LIBRARY})
  endforeach()
endfunction()

# toml++ is used as headers alone, since its library lacks inline tables over several lines.
macrostep_find(toml toml++/toml.h)
macrostep_find(random123 Random123/philox.h)
macrostep_find(xxhash xxhash.h xxhash)
macrostep_find(mpfi mpfi.h mpfi mpfr)
macrostep_find(sbml sbml/SBMLDocument.h sbml)
macrostep_find(cvode cvode/cvode.h sundials_cvode)

# The version is in a header, as the numbers of the macros that match `macros`.
function(macrostep_require_header name header macros least)
  file(STRINGS ${header} lines REGEX "^# *define +${macros} +\"?[0-9]")
  list(TRANSFORM lines REPLACE "^# *define +[A-Z_]+ +\"?([0-9.]+).*" "\\1")
  list(JOIN lines . found)
  macrostep_require(${name} "${found}" ${least})
endfunction()

file(GLOB toml_version ${MACROSTEP_toml_INCLUDE}/toml++/impl/version.h*)
macrostep_require_header(toml++ ${toml_version} "TOML_LIB_(MAJOR|MINOR)" 3.0)
macrostep_require_header(xxHash ${MACROSTEP_xxhash_INCLUDE}/xxhash.h "XXH_VERSION_(MAJOR|MINOR)" 0.8)
macrostep_require_header(libSBML ${MACROSTEP_sbml_INCLUDE}/sbml/common/libsbml-version.h
                         LIBSBML_DOTTED_VERSION 5.19)
macrostep_require_header(SUNDIALS ${MACROSTEP_cvode_INCLUDE}/sundials/sundials_config.h
                         SUNDIALS_VERSION 6.0)

# SUNDIALS 7 has a core library, and its headers include mpi.h if it was built with MPI.
find_library(MACROSTEP_sundials_core_LIBRARY sundials_core)
set(MPI_CXX_SKIP_MPICXX ON)
if(MACROSTEP_MPI OR MACROSTEP_sundials_core_LIBRARY)
  find_package(MPI COMPONENTS CXX)
endif()
if(MACROSTEP_sundials_core_LIBRARY)
  target_link_libraries(macrostep_deps::cvode INTERFACE
    ${MACROSTEP_sundials_core_LIBRARY} $<TARGET_NAME_IF_EXISTS:MPI::MPI_CXX>)
endif()

set(MACROSTEP_HAS_MPI OFF)
if(MACROSTEP_MPI AND MPI_FOUND)
  set(MACROSTEP_HAS_MPI ON)
endif()

set(MACROSTEP_HAS_CUDA OFF)
if(MACROSTEP_CUDA)
  find_package(CUDAToolkit 12 QUIET)
  if(CUDAToolkit_FOUND AND TARGET CUDA::nvrtc)
    set(MACROSTEP_HAS_CUDA ON)
    if(NOT CMAKE_CUDA_COMPILER)
      set(CMAKE_CUDA_COMPILER ${CUDAToolkit_NVCC_EXECUTABLE})
    endif()
    # Only the Thrust statistics are compiled ahead of time. A driver that is older than the toolkit
    # refuses its PTX, so each major architecture gets a cubin. nvcc knows which there are, and
    # CMake's own list of them ages.
    if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND "$ENV{CUDAARCHS}" STREQUAL "")
      set(CMAKE_CUDA_ARCHITECTURES all-major)
    endif()
    enable_language(CUDA)
  endif()
endif()
message(STATUS "macrostep: CUDA ${MACROSTEP_HAS_CUDA}, MPI ${MACROSTEP_HAS_MPI}")

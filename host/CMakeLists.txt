file(GLOB kernel_headers CONFIGURE_DEPENDS
  ${PROJECT_SOURCE_DIR}/kernel/*.hpp
  ${PROJECT_SOURCE_DIR}/cuda/device_arrays.hpp
  ${PROJECT_SOURCE_DIR}/cuda/device_entry.hpp
  ${PROJECT_SOURCE_DIR}/cuda/device_number.hpp)
add_custom_command(
  OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/kernel_headers.cpp
  COMMAND ${CMAKE_COMMAND} "-DHEADERS=${kernel_headers}"
          -DOUTPUT=${CMAKE_CURRENT_BINARY_DIR}/kernel_headers.cpp
          -P ${PROJECT_SOURCE_DIR}/cmake/EmbedHeaders.cmake
  DEPENDS ${kernel_headers} ${PROJECT_SOURCE_DIR}/cmake/EmbedHeaders.cmake
  VERBATIM)

# What the library shares with its module for SBML; formats/sbml_module.hpp says why there is one.
file(GLOB base_sources CONFIGURE_DEPENDS util/*.cpp expr/*.cpp formats/draft/*.cpp)
add_library(macrostep_base OBJECT ${base_sources})
macrostep_unite(macrostep_base)
target_include_directories(macrostep_base PUBLIC include . ${PROJECT_SOURCE_DIR})
target_link_libraries(macrostep_base
  PUBLIC fmt::fmt ${CMAKE_DL_LIBS} macrostep_deps::xxhash macrostep_deps::mpfi)

file(GLOB sbml_sources CONFIGURE_DEPENDS formats/sbml/*.cpp)
add_library(macrostep_sbml MODULE ${sbml_sources})
macrostep_unite(macrostep_sbml)
target_link_libraries(macrostep_sbml PRIVATE macrostep_base macrostep_deps::sbml)
set_target_properties(macrostep_sbml PROPERTIES
  OUTPUT_NAME sbml_module PREFIX "" LIBRARY_OUTPUT_DIRECTORY $<1:${CMAKE_CURRENT_BINARY_DIR}>)
set(sbml_module ${CMAKE_CURRENT_BINARY_DIR}/sbml_module${CMAKE_SHARED_MODULE_SUFFIX})
set_source_files_properties(formats/sbml_module.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
  OBJECT_DEPENDS ${sbml_module} COMPILE_DEFINITIONS MACROSTEP_SBML_MODULE="${sbml_module}")
if(MACROSTEP_PORTABLE)
  set_source_files_properties(formats/sbml_module.cpp PROPERTIES COMPILE_DEFINITIONS "")
endif()

# Everything but the program. Tests and benchmarks link this, to reach the inner headers.
file(GLOB core_sources CONFIGURE_DEPENDS
  model/*.cpp field/*.cpp study/*.cpp formats/*.cpp formats/xpp/*.cpp jit/*.cpp engine/*.cpp
  cpu/*.cpp reference/*.cpp io/*.cpp analysis/*.cpp run/*.cpp)
add_library(macrostep_core STATIC ${core_sources} ${CMAKE_CURRENT_BINARY_DIR}/kernel_headers.cpp)
macrostep_unite(macrostep_core)
add_dependencies(macrostep_core macrostep_sbml)
target_include_directories(macrostep_core PUBLIC include . ${PROJECT_SOURCE_DIR})
target_compile_definitions(macrostep_core PRIVATE MACROSTEP_VERSION="${PROJECT_VERSION}")
target_link_libraries(macrostep_core
  PUBLIC fmt::fmt macrostep_deps::cvode
  PRIVATE macrostep_base nlohmann_json::nlohmann_json Eigen3::Eigen Threads::Threads
          macrostep_deps::toml macrostep_deps::random123)

# These halve the time that Eigen and CLI11 take to compile.
set_source_files_properties(analysis/spectrum.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_DEFINITIONS EIGEN_DONT_VECTORIZE)
set_source_files_properties(cli/arguments.cpp PROPERTIES
  SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O0)

if(MACROSTEP_PYTHON)
  # In a wheel the module and the program each hold the library, and so need not find it.
  add_library(macrostep ALIAS macrostep_core)
else()
  # What users link: it exports the public API alone, and needs none of the dependencies' headers.
  file(CONFIGURE OUTPUT empty.cpp CONTENT "")
  add_library(macrostep SHARED ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
  add_library(macrostep::macrostep ALIAS macrostep)
  target_link_libraries(macrostep PRIVATE $<LINK_LIBRARY:WHOLE_ARCHIVE,macrostep_core>)
  target_compile_features(macrostep PUBLIC cxx_std_20)
  target_include_directories(macrostep PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  set_target_properties(macrostep PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()

if(MACROSTEP_CLI)
  file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
  if(NOT MACROSTEP_HAS_MPI)
    list(FILTER cli_sources EXCLUDE REGEX "mpi_cluster.cpp$")
  endif()
  add_executable(macrostep_cli ${cli_sources})
  set_target_properties(macrostep_cli PROPERTIES OUTPUT_NAME macrostep)
  macrostep_unite(macrostep_cli)
  target_include_directories(macrostep_cli PRIVATE .)
  target_link_libraries(macrostep_cli PRIVATE macrostep CLI11::CLI11 fmt::fmt)
  if(MACROSTEP_HAS_MPI)
    target_compile_definitions(macrostep_cli PRIVATE MACROSTEP_HAS_MPI)
    target_link_libraries(macrostep_cli PRIVATE MPI::MPI_CXX)
  endif()
endif()

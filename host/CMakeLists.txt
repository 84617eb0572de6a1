file(GLOB kernel_headers CONFIGURE_DEPENDS
  ${PROJECT_SOURCE_DIR}/kernel/*.hpp
  ${PROJECT_SOURCE_DIR}/cuda/device_entry.hpp
  ${PROJECT_SOURCE_DIR}/cuda/device_number.hpp)
add_custom_command(
  OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/kernel_headers.cpp
  COMMAND ${CMAKE_COMMAND} "-DHEADERS=${kernel_headers}"
          -DOUTPUT=${CMAKE_CURRENT_BINARY_DIR}/kernel_headers.cpp
          -P ${PROJECT_SOURCE_DIR}/cmake/EmbedHeaders.cmake
  DEPENDS ${kernel_headers} ${PROJECT_SOURCE_DIR}/cmake/EmbedHeaders.cmake
  VERBATIM)

# Everything but the program. Tests and benchmarks link this, to reach the inner headers.
file(GLOB core_sources CONFIGURE_DEPENDS
  util/*.cpp expr/*.cpp study/*.cpp jit/*.cpp engine/*.cpp cpu/*.cpp reference/*.cpp io/*.cpp
  analysis/*.cpp run/*.cpp)
add_library(macrostep_core STATIC ${core_sources} ${CMAKE_CURRENT_BINARY_DIR}/kernel_headers.cpp)
macrostep_unite(macrostep_core)
target_include_directories(macrostep_core PUBLIC include . ${PROJECT_SOURCE_DIR})
target_compile_definitions(macrostep_core PRIVATE MACROSTEP_VERSION="${PROJECT_VERSION}")
target_link_libraries(macrostep_core
  PUBLIC fmt::fmt macrostep_deps::cvode
  PRIVATE nlohmann_json::nlohmann_json Eigen3::Eigen Threads::Threads ${CMAKE_DL_LIBS}
          macrostep_deps::toml macrostep_deps::random123 macrostep_deps::xxhash macrostep_deps::mpfi)


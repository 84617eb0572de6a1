file(GLOB core_sources CONFIGURE_DEPENDS util/*.cpp expr/*.cpp study/*.cpp)
add_library(macrostep_core STATIC ${core_sources})
macrostep_unite(macrostep_core)
target_include_directories(macrostep_core PUBLIC include . ${PROJECT_SOURCE_DIR})
target_link_libraries(macrostep_core PUBLIC fmt::fmt
  PRIVATE macrostep_deps::toml macrostep_deps::random123 macrostep_deps::xxhash)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS module.cpp)
target_link_libraries(_core PRIVATE macrostep)

install(TARGETS _core LIBRARY DESTINATION macrostep)
install(TARGETS macrostep_cli RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
if(MACROSTEP_PORTABLE)
  install(TARGETS macrostep_sbml LIBRARY DESTINATION macrostep)
endif()

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/macrostep)
install(TARGETS macrostep EXPORT macrostep INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY host/include/macrostep TYPE INCLUDE)
# The shared library hides its dependencies, so the export is the whole package configuration.
install(EXPORT macrostep NAMESPACE macrostep:: FILE macrostepConfig.cmake
        DESTINATION ${package_directory})
write_basic_package_version_file(macrostepConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/macrostepConfigVersion.cmake DESTINATION ${package_directory})
install(FILES README.md TYPE DOC)
install(DIRECTORY docs examples TYPE DOC)

if(MACROSTEP_CLI)
  file(RELATIVE_PATH to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(macrostep_cli PROPERTIES INSTALL_RPATH $ORIGIN/${to_library})
  install(TARGETS macrostep_cli)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "macrostep maintainers")
  set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # Models are compiled at run time, and libSBML is loaded when a file needs it.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "g++, libsbml5")
  include(CPack)
endif()

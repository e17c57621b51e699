include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

add_module(plugin policy)

set(exports ${CMAKE_CURRENT_SOURCE_DIR}/api/exports.map)
add_library(librpslsig SHARED)
add_folders(librpslsig api)
target_link_libraries(librpslsig PRIVATE plugin)
target_compile_definitions(librpslsig PRIVATE RPSLSIG_VERSION="${PROJECT_VERSION}")
target_include_directories(librpslsig INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# It is never unloaded, since a name lookup that was given up may still be running in it.
target_link_options(librpslsig PRIVATE LINKER:--version-script=${exports} LINKER:-z,nodelete)
set_target_properties(librpslsig PROPERTIES
  OUTPUT_NAME rpslsig EXPORT_NAME rpslsig VERSION 1.0.0 SOVERSION 1 PUBLIC_HEADER rpslsig.h
  DISABLE_PRECOMPILE_HEADERS ON CXX_VISIBILITY_PRESET default  # exports.map does the hiding.
  LINK_DEPENDS ${exports} LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/rpslsig)
install(TARGETS librpslsig EXPORT rpslsig
        LIBRARY COMPONENT library PUBLIC_HEADER COMPONENT library)
install(EXPORT rpslsig NAMESPACE rpslsig:: FILE rpslsigConfig.cmake DESTINATION ${package_dir}
        COMPONENT library)
write_basic_package_version_file(rpslsigConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/rpslsigConfigVersion.cmake DESTINATION ${package_dir}
        COMPONENT library)
# Paths relative to the file itself stay right under `cmake --install --prefix`.
file(RELATIVE_PATH PC_TO_INCLUDE ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(api/rpslsig.pc.in rpslsig.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/rpslsig.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig
        COMPONENT library)

find_package(Python3 3.11 COMPONENTS Interpreter)
if(Python3_FOUND)
  file(GLOB python CONFIGURE_DEPENDS python/*.pth python/*/*.py)
  set(wheel rpslsig-${PROJECT_VERSION}-py3-none-linux_${CMAKE_SYSTEM_PROCESSOR}.whl)
  set(wheel ${PROJECT_BINARY_DIR}/dist/${wheel})
  set(make_wheel ${CMAKE_CURRENT_SOURCE_DIR}/python/make_wheel.py)
  add_custom_command(OUTPUT ${wheel}
                     COMMAND Python3::Interpreter ${make_wheel} $<TARGET_FILE:librpslsig> ${wheel}
                     DEPENDS librpslsig ${make_wheel} ${python})
  add_custom_target(wheel ALL DEPENDS ${wheel})
  # It holds machine code, so it does not belong in share/.
  install(FILES ${wheel} DESTINATION ${CMAKE_INSTALL_LIBDIR}/rpslsig COMPONENT plugin)
else()
  message(WARNING "Without Python 3.11, the IRRd plugin is not built")
endif()

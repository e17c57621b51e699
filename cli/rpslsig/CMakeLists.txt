# The demo carries its objects with it, so that it runs wherever the program is installed.
set(samples ${PROJECT_SOURCE_DIR}/samples/objects.rpsl)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${samples})
file(READ ${samples} sample_text)
file(CONFIGURE OUTPUT samples.inc CONTENT "R\"rpsl(@sample_text@)rpsl\"\n" @ONLY)

pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET libsystemd)

add_program(rpslsig cli mirror plugin proxy submit PkgConfig::SYSTEMD)
target_include_directories(rpslsig PRIVATE ${CMAKE_CURRENT_BINARY_DIR})

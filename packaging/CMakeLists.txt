include(GNUInstallDirs)

set(programs rpslsig docsig devicecert)
install(TARGETS ${programs} COMPONENT programs)

# The layout is the source tree's, so that the pages' links hold.
install(DIRECTORY ../docs ../samples TYPE DOC COMPONENT manual)
install(FILES ../README.md TYPE DOC COMPONENT manual)

find_package(Python3 3.11 COMPONENTS Interpreter)
find_program(LOWDOWN lowdown)
if(Python3_FOUND AND LOWDOWN AND NOT CMAKE_CROSSCOMPILING)
  file(GLOB generator CONFIGURE_DEPENDS manual/*.py)
  set(docs ${PROJECT_SOURCE_DIR}/docs)
  set(share ${PROJECT_BINARY_DIR}/share)
  list(TRANSFORM programs REPLACE ".+" "$<TARGET_FILE:\\0>" OUTPUT_VARIABLE files)
  add_custom_command(OUTPUT manual.stamp
                     COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/manual/generate.py
                             ${share} ${PROJECT_VERSION} ${docs} ${LOWDOWN} ${files}
                     COMMAND ${CMAKE_COMMAND} -E touch manual.stamp
                     DEPENDS ${programs} ${generator} ${docs}/configuration.md ${docs}/plugin.md
                             ${docs}/store.md
                     COMMENT "Generating manual pages and completions" VERBATIM)
  add_custom_target(manual ALL DEPENDS manual.stamp)
  install(DIRECTORY ${share}/man/ TYPE MAN COMPONENT manual)
  install(DIRECTORY ${share}/bash-completion ${share}/fish ${share}/zsh TYPE DATA COMPONENT manual)
else()
  message(WARNING "Manual pages and completions need Python 3.11, lowdown and a native build")
endif()

install(FILES systemd/rpslsig.sysusers DESTINATION lib/sysusers.d RENAME rpslsig.conf
        COMPONENT systemd)
install(FILES proxy.toml DESTINATION ${CMAKE_INSTALL_DOCDIR}/samples COMPONENT systemd)
set(services rpslsig-proxy.service rpslsig-mirror.service rpslsig-ca-publish@.service
    rpslsig-submit@.service)
list(TRANSFORM services PREPEND systemd/ OUTPUT_VARIABLE files)
install(FILES ${files} systemd/rpslsig-ca-publish@.timer systemd/rpslsig-submit@.timer
        DESTINATION lib/systemd/system COMPONENT systemd)
# A service names the program by its full path, which `cmake --install --prefix` settles only now.
install(CODE "set(services ${services})\nset(BINDIR \"${CMAKE_INSTALL_BINDIR}\")" COMPONENT systemd)
install(CODE [[
  get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
  cmake_path(ABSOLUTE_PATH BINDIR BASE_DIRECTORY "${prefix}")
  foreach(service IN LISTS services)
    set(file "$ENV{DESTDIR}${prefix}/lib/systemd/system/${service}")
    file(READ "${file}" text)
    string(REPLACE "=/usr/bin/rpslsig " "=${BINDIR}/rpslsig " text "${text}")
    file(WRITE "${file}" "${text}")
  endforeach()
]] COMPONENT systemd)

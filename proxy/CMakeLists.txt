pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET libmicrohttpd)

add_module(proxy policy whois)
add_folders(proxy lists replies server status)
target_link_libraries(proxy PRIVATE PkgConfig::MICROHTTPD PkgConfig::RE2)

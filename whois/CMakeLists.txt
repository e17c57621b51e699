add_module(whois rpsl)
target_link_libraries(whois PRIVATE PkgConfig::RE2)

add_module(rpki base)
add_folders(rpki ca fetch)
target_link_libraries(rpki PRIVATE nlohmann_json::nlohmann_json PkgConfig::RE2)

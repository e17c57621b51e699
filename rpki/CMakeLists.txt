find_package(EXPAT REQUIRED)

add_module(rpki base)
add_folders(rpki ca fetch provisioning)
target_link_libraries(rpki PRIVATE EXPAT::EXPAT nlohmann_json::nlohmann_json PkgConfig::RE2)

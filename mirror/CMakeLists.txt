pkg_check_modules(ARCHIVE REQUIRED IMPORTED_TARGET libarchive)
find_library(RSYNC_LIBRARY rsync REQUIRED)

add_module(mirror policy whois cms)
add_folders(mirror dump input report)
target_link_libraries(mirror PRIVATE nlohmann_json::nlohmann_json PkgConfig::ARCHIVE ${RSYNC_LIBRARY})

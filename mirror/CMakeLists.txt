find_library(RSYNC_LIBRARY rsync REQUIRED)

add_module(mirror policy whois cms)
add_folders(mirror dump input report)
target_link_libraries(mirror PRIVATE nlohmann_json::nlohmann_json ${RSYNC_LIBRARY})

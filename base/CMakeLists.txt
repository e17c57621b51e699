find_package(prometheus-cpp REQUIRED)
pkg_check_modules(TOML REQUIRED IMPORTED_TARGET tomlplusplus)

add_module(base absl::flat_hash_map absl::int128 absl::status absl::statusor absl::str_format absl::strings
           absl::time CURL::libcurl OpenSSL::Crypto Threads::Threads ZLIB::ZLIB)
target_include_directories(base PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(base PRIVATE nlohmann_json::nlohmann_json PkgConfig::TOML prometheus-cpp::core)
# Each of these needs a library that only some of the programs should load.
set_source_files_properties(config_table.cc curl.cc http_request.cc metrics.cc
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

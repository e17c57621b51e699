add_module(submit policy)
target_link_libraries(submit PRIVATE nlohmann_json::nlohmann_json)

add_module(policy rpsl)
target_link_libraries(policy PRIVATE PkgConfig::RE2)
optimize_harder(policy)

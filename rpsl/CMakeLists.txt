add_module(rpsl rpki absl::flat_hash_set absl::inlined_vector absl::span)
target_link_libraries(rpsl PRIVATE PkgConfig::RE2)
optimize_harder(rpsl)

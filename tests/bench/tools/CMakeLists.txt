find_package(benchmark REQUIRED)

foreach(tool make_keys plain_openssl read_object)
  add_executable(${tool} ${tool}.cc)
  target_link_libraries(${tool} PRIVATE policy test_support)
endforeach()
target_link_libraries(read_object PRIVATE benchmark::benchmark)

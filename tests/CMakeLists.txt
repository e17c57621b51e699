find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

if(NOT RPSLSIG_SANITIZE)
  # Optimizing the tests themselves would triple the time to build them.
  add_compile_options(-O0 -U_FORTIFY_SOURCE)
endif()
precompile(test_headers ${COMMON_HEADERS} <gtest/gtest.h> <rapidcheck.h>)
target_link_libraries(test_headers PRIVATE GTest::gtest)

# Makes the current folder's sources the unit tests of `module`. Other arguments are libraries.
function(add_unit_tests module)
  add_program(${module}_test ${module} test_support ${ARGN})
  add_test(NAME ${module} COMMAND ${module}_test --gtest_brief=1)
  set_tests_properties(${module} PROPERTIES WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
                                            ENVIRONMENT "RC_PARAMS=seed=7909 max_success=500")
endfunction()

add_subdirectories()

cmake_minimum_required(VERSION 3.25)
project(rpslsig VERSION 0.1.0 LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG -D_FORTIFY_SOURCE=2")
set(RPSLSIG_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")
option(RPSLSIG_FUZZ "Build tests/fuzz with libFuzzer; needs Clang" OFF)
option(CMAKE_UNITY_BUILD "Compile each folder as one unit" ON)
include(CTest)

add_compile_options(-Wall -Wextra -Wshadow -Werror -Wno-missing-field-initializers
                    -fstack-protector-strong -fno-plt)
# Programs and libraries get the same flags, so that they can share precompiled headers.
add_compile_options(-fPIC -pthread)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 raises both, wrongly, inside std::string's own moves and concatenation.
  add_compile_options(-Wno-restrict -Wno-maybe-uninitialized)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  # Clang raises this inside libstdc++ 12's std::stable_sort.
  add_compile_options(-Wno-deprecated-declarations)
endif()
add_link_options(LINKER:--as-needed LINKER:-z,relro,-z,now)
if(RPSLSIG_SANITIZE)
  add_compile_options(-fsanitize=${RPSLSIG_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -g1)
  add_link_options(-fsanitize=${RPSLSIG_SANITIZE})
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # -Og compiles as fast as -O0 and runs much faster. The parameter spares GCC its garbage
    # collection.
    add_compile_options(-Og --param=ggc-min-heapsize=1000000)
  endif()
endif()
if(RPSLSIG_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_package(absl REQUIRED)
find_package(CURL REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)

# Precompiles the other arguments, as `name`, for the targets in this folder and below.
function(precompile name)
  file(CONFIGURE OUTPUT ${name}.cc CONTENT "")
  add_library(${name} OBJECT ${CMAKE_CURRENT_BINARY_DIR}/${name}.cc)
  target_precompile_headers(${name} PRIVATE ${ARGN})
  set(PRECOMPILED ${name} PARENT_SCOPE)
endfunction()

set(COMMON_HEADERS <algorithm> <filesystem> <functional> <future> <map> <set> <openssl/x509v3.h>
    <absl/container/flat_hash_map.h> <absl/status/statusor.h> <absl/strings/str_format.h>
    <absl/strings/str_join.h> <absl/strings/str_split.h> <absl/time/clock.h>)
precompile(common_headers ${COMMON_HEADERS})

# Adds the sources in each of the folders to `target`. A folder is compiled as one unit, since
# reading the libraries' headers is most of the work on a small file.
function(add_folders target)
  foreach(folder IN LISTS ARGN)
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
    target_sources(${target} PRIVATE ${sources})
    string(REPLACE "." ${target} group ${folder})
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  target_precompile_headers(${target} REUSE_FROM ${PRECOMPILED})
endfunction()

# Makes the current folder's sources the library `name`, linked to the other arguments.
function(add_module name)
  add_library(${name} STATIC)
  add_folders(${name} .)
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

# Makes the current folder's sources the program `name`, linked to the other arguments.
function(add_program name)
  add_executable(${name})
  add_folders(${name} .)
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

# For the code that every object passes through. In a unit as large as a folder, GCC would soon
# stop inlining.
function(optimize_harder target)
  if(CMAKE_BUILD_TYPE STREQUAL "Release" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_compile_options(${target} PRIVATE -O3 --param=inline-unit-growth=200)
  elseif(RPSLSIG_SANITIZE)
    target_compile_options(${target} PRIVATE -O1)
  endif()
endfunction()

# Adds each folder below the current one that has a CMakeLists.txt.
function(add_subdirectories)
  file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
  foreach(list IN LISTS lists)
    cmake_path(GET list PARENT_PATH folder)
    if(BUILD_TESTING OR NOT folder STREQUAL "${PROJECT_SOURCE_DIR}/tests")
      add_subdirectory(${folder})
    endif()
  endforeach()
endfunction()

add_subdirectories()

# For add_subdirectory and FetchContent: defines hierec::hierec (shared) and hierec::hierec_static, which cargo builds.
# To install hierec itself, use the Makefile.
cmake_minimum_required(VERSION 3.19)
project(hierec LANGUAGES C)

set(default_target "$ENV{CARGO_BUILD_TARGET}")
if(CMAKE_CROSSCOMPILING AND NOT default_target)
  set(default_target "${CMAKE_SYSTEM_PROCESSOR}-unknown-linux-gnu")
endif()
set(HIEREC_RUST_TARGET "${default_target}" CACHE STRING "The target that cargo builds for, or empty for the host")
set(HIEREC_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/target" CACHE PATH "Where cargo builds")
find_program(HIEREC_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH REQUIRED)

string(STRIP "${CMAKE_C_COMPILER} ${CMAKE_C_COMPILER_ARG1}" compiler)
if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILE_OPTIONS_TARGET)
  string(APPEND compiler " ${CMAKE_C_COMPILE_OPTIONS_TARGET}${CMAKE_C_COMPILER_TARGET}")
endif()
if(CMAKE_SYSROOT)
  string(APPEND compiler " --sysroot=${CMAKE_SYSROOT}")
endif()
set(settings "CARGO=${HIEREC_CARGO}" "CARGO_TARGET_DIR=${HIEREC_CARGO_TARGET_DIR}"
  "CC=${compiler}" "LDFLAGS=${CMAKE_SHARED_LINKER_FLAGS}")
if(HIEREC_RUST_TARGET)
  list(APPEND settings "CARGO_BUILD_TARGET=${HIEREC_RUST_TARGET}")
endif()

# It runs in every build, as cargo knows best what is out of date.
set(out "${PROJECT_BINARY_DIR}/lib")
add_custom_target(hierec_build
  COMMAND "${CMAKE_COMMAND}" -E env ${settings} sh packaging/build.sh "${out}"
  BYPRODUCTS "${out}/libhierec.so" "${out}/libhierec.a"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building hierec with cargo"
  VERBATIM)

file(STRINGS include/hierec.h abi REGEX "^#define HIEREC_ABI_VERSION ")
string(REGEX MATCH "[0-9]+$" abi "${abi}")
file(STRINGS Makefile system_libs REGEX "^STATIC_LIBS := ")
string(REGEX MATCHALL "-l[a-z]+" system_libs "${system_libs}")

add_library(hierec::hierec SHARED IMPORTED GLOBAL)
set_target_properties(hierec::hierec PROPERTIES
  IMPORTED_LOCATION "${out}/libhierec.so"
  IMPORTED_SONAME "libhierec.so.${abi}")
add_library(hierec::hierec_static STATIC IMPORTED GLOBAL)
set_target_properties(hierec::hierec_static PROPERTIES
  IMPORTED_LOCATION "${out}/libhierec.a"
  INTERFACE_LINK_LIBRARIES "${system_libs}")
foreach(library hierec::hierec hierec::hierec_static)
  target_include_directories(${library} INTERFACE "${PROJECT_SOURCE_DIR}/include")
  add_dependencies(${library} hierec_build)
endforeach()

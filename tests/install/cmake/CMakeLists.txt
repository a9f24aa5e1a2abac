# Builds the C and C++ examples, copied to the folder above, against an installed hierec of version VERSION.
cmake_minimum_required(VERSION 3.19)
project(hierec_user C CXX)
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)

find_package(hierec ${VERSION} EXACT REQUIRED)
find_package(hierec 1 REQUIRED)
find_package(hierec 1...<2 REQUIRED)

function(user name source library)
  add_executable(${name} ../${source})
  target_link_libraries(${name} PRIVATE ${library})
endfunction()
user(c-shared quickstart.c hierec::hierec)
user(cxx-shared wrapper.cpp hierec::hierec)
user(c-static quickstart.c hierec::hierec_static)
user(cxx-static wrapper.cpp hierec::hierec_static)

find_package(hierec 2 QUIET)
if(hierec_FOUND)
  message(FATAL_ERROR "hierec ${VERSION} answered a request for version 2")
endif()

cmake_minimum_required(VERSION 3.18)
project(tctv CXX)

option(TCTV_STATIC "Link FFTW, OpenBLAS and their runtimes into the addon, for a prebuild" OFF)
set(TCTV_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Threads REQUIRED)
include(cmake/numerics.cmake)

file(GLOB_RECURSE SOURCES CONFIGURE_DEPENDS native/*.cc)
add_library(tctv SHARED ${SOURCES} ${CMAKE_JS_SRC})
set_target_properties(tctv PROPERTIES PREFIX "" SUFFIX ".node")
# Most of a file's time goes to headers that all share. So file-local names must be distinct.
set_target_properties(tctv PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 9)
target_include_directories(tctv PRIVATE native)
target_include_directories(tctv SYSTEM PRIVATE ${CMAKE_JS_INC} ${NUMERICS_INCLUDES})
target_compile_definitions(tctv PRIVATE
  NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS)

# Loops vectorise where they are marked. The two -fno flags change no value; wide vectors are
# always inlined (math/simd.h), so their calling convention does not matter.
target_compile_options(tctv PRIVATE -Wall -Wextra -Wno-psabi
  $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage> $<$<CXX_COMPILER_ID:Clang,AppleClang>:-Wno-pass-failed>
  -fopenmp-simd -ffp-contract=fast -fno-math-errno -fno-trapping-math)
target_link_libraries(tctv PRIVATE ${NUMERICS_LIBRARIES} Threads::Threads ${CMAKE_JS_LIB})

if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # The pool's threads outlive a worker thread that loaded the addon.
  target_link_options(tctv PRIVATE LINKER:-z,nodelete)
endif()

if(WIN32)
  include(cmake/windows.cmake)
elseif(TCTV_STATIC)
  target_link_libraries(tctv PRIVATE -l:libgfortran.a m)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
    target_link_libraries(tctv PRIVATE -l:libquadmath.a)
  endif()
  # See native/runtime/old_glibc.cc for the wrapped symbol.
  target_compile_definitions(tctv PRIVATE TCTV_STATIC)
  target_link_options(tctv PRIVATE -static-libstdc++ -static-libgcc -s LINKER:--as-needed
    LINKER:--exclude-libs,ALL LINKER:--gc-sections LINKER:--wrap=_dl_find_object)
endif()

if(TCTV_SANITIZE)
  # The tests are small, so compiling takes longer than running: no optimiser.
  target_compile_options(tctv PRIVATE
    -O0 -g1
    -fsanitize=${TCTV_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # With these checks GCC cannot compare a function with null at compile time, as node-addon-api does.
  target_compile_options(tctv PRIVATE -fno-sanitize=null,nonnull-attribute,returns-nonnull-attribute)
  # Node exports its own copies of the standard library's templates, which are not instrumented.
  target_link_options(tctv PRIVATE -fsanitize=${TCTV_SANITIZE} LINKER:-Bsymbolic-functions)
endif()

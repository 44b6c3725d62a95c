# Finds FFTW and OpenBLAS as Debian, Fedora and Homebrew lay them out, and sets NUMERICS_INCLUDES
# and NUMERICS_LIBRARIES. With TCTV_STATIC the libraries are archives, but for OpenBLAS on Windows.

# Only a hint, for a library in a place of the user's own: Fedora has no openblas.pc.
find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND AND NOT CMAKE_FIND_ROOT_PATH)
  pkg_check_modules(PC_FFTW QUIET fftw3)
  pkg_check_modules(PC_BLAS QUIET openblas)
endif()

# Homebrew's OpenBLAS is keg-only, so it is not linked into any folder that CMake searches.
foreach(prefix $ENV{HOMEBREW_PREFIX} /opt/homebrew /usr/local /home/linuxbrew/.linuxbrew)
  list(APPEND CMAKE_PREFIX_PATH ${prefix}/opt/openblas ${prefix}/opt/fftw)
endforeach()

if(TCTV_STATIC)
  set(CMAKE_FIND_LIBRARY_SUFFIXES .a)
  if(WIN32)
    list(APPEND CMAKE_FIND_LIBRARY_SUFFIXES .dll)
  endif()
endif()

set(missing "")
macro(need command variable)
  cmake_language(CALL ${command} ${variable} ${ARGN})
  if(NOT ${variable})
    list(APPEND missing ${ARGV3})
  endif()
endmacro()

need(find_path FFTW_INCLUDE NAMES fftw3.h HINTS ${PC_FFTW_INCLUDE_DIRS})
need(find_library FFTW_DOUBLE NAMES fftw3 HINTS ${PC_FFTW_LIBRARY_DIRS})
need(find_library FFTW_SINGLE NAMES fftw3f HINTS ${PC_FFTW_LIBRARY_DIRS})

# Another BLAS may own the plain cblas.h, so the folder is known by a header of OpenBLAS's own.
set(flavours openblas openblas-pthread openblas-openmp openblas-serial)
need(find_path BLAS_INCLUDE NAMES openblas_config.h HINTS ${PC_BLAS_INCLUDE_DIRS} PATH_SUFFIXES ${flavours})
need(find_path LAPACK_INCLUDE NAMES lapack.h HINTS ${BLAS_INCLUDE} PATH_SUFFIXES openblas lapacke)

# Fedora's plain libopenblas is the serial one, whose calls would have to take turns.
need(find_library BLAS_LIBRARY NAMES openblasp openblaso openblas NAMES_PER_DIR
  HINTS ${PC_BLAS_LIBRARY_DIRS} PATH_SUFFIXES ${flavours})

if(missing)
  list(TRANSFORM missing REPLACE "^openblasp$" "openblas")
  list(JOIN missing ", " missing)
  message(FATAL_ERROR "tctv cannot find ${missing}. Install FFTW and OpenBLAS with their headers, "
    "or set CMAKE_PREFIX_PATH to the folder that holds their include and lib.")
endif()

set(NUMERICS_INCLUDES ${BLAS_INCLUDE} ${LAPACK_INCLUDE} ${FFTW_INCLUDE})
set(NUMERICS_LIBRARIES ${FFTW_DOUBLE} ${FFTW_SINGLE} ${BLAS_LIBRARY})

#!/usr/bin/env bash
# Puts another platform's FFTW and OpenBLAS into a folder, and leaves the system's packages alone.
# Takes the platform and the folder. A folder that is finished is left as it is.
set -euo pipefail
platform=$1
root=$2
[[ ! -f $root/finished ]] || exit 0

fail() {
  echo "prebuild: $*" >&2
  exit 1
}

command -v apt-get >/dev/null || fail "building for $platform needs Debian or Ubuntu"
mkdir -p "$root"/apt/{lists,cache/archives}/partial
touch "$root/apt/status"
cd "$root/apt"
apt=(apt-get -qq -o APT::Sandbox::User=root
  -o Dir::State::Lists="$PWD/lists" -o Dir::State::status="$PWD/status" -o Dir::Cache="$PWD/cache")

# Takes Debian's name of the processor.
unpack_debian() {
  local package
  apt+=(-o APT::Architecture="$1" -o APT::Architectures="$1")
  "${apt[@]}" update || true
  "${apt[@]}" download libfftw3-dev libopenblas-pthread-dev liblapacke-dev
  for package in *.deb; do dpkg-deb --extract "$package" "$root"; done
}

# From Debian's source, with the vector instructions that Debian's own build chooses among at run time.
build_windows_fftw() {
  local precision
  apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Created-By: Packages' | sort -u >sources.list
  apt+=(-o Dir::Etc::SourceList="$PWD/sources.list" -o Dir::Etc::SourceParts=/dev/null)
  "${apt[@]}" update || true
  "${apt[@]}" source --download-only fftw3
  tar --extract --file fftw3_*.orig.tar.gz --one-top-level=fftw --strip-components=1
  for precision in disable-float enable-float; do
    echo "prebuild: compiling FFTW for Windows (--$precision)"
    mkdir -p "$precision"
    (
      cd "$precision"
      # CFLAGS would replace FFTW's choice of optimisations. CMakeLists.txt explains the assembler's flag.
      ../fftw/configure --host=x86_64-w64-mingw32 --prefix="$root/usr" "--$precision" --enable-sse2 --enable-avx \
        --with-our-malloc --disable-fortran --disable-doc CC='x86_64-w64-mingw32-gcc-posix -Wa,-muse-unaligned-vector-move'
      grep '^CFLAGS = .*-O3' Makefile
      make --jobs "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" install
    ) >"$precision.log" 2>&1 || fail "FFTW did not compile: see $PWD/$precision.log"
  done
}

# conda-forge's build takes six functions, such as memcpy, from the Visual C++ runtime, which a user may lack.
# Windows 10 has all six in ucrtbase.dll, so the import is renamed in place.
fetch_windows_openblas() {
  command -v micromamba >/dev/null || fail "OpenBLAS for Windows comes from conda-forge. Install micromamba."
  micromamba create --yes --quiet --platform win-64 --prefix "$root/conda" --channel conda-forge libopenblas
  mkdir -p "$root"/usr/{lib,include}
  perl -0777 -pe 's/VCRUNTIME140\.dll/ucrtbase.dll\0\0\0\0/ == 1 or die' \
    "$root/conda/Library/bin/openblas.dll" >"$root/usr/lib/openblas.dll"

  # The interface is the same everywhere, but for the calls that set a thread's processor.
  local blas
  blas=/usr/include/$(c++ -print-multiarch)/openblas-pthread
  cp "$blas/cblas.h" /usr/include/lapack{,e_config,e_mangling}.h "$root/usr/include"
  sed 's/define OPENBLAS_OS_LINUX/define OPENBLAS_OS_WINNT/' "$blas/openblas_config.h" >"$root/usr/include/openblas_config.h"
}

case $platform in
  linux-x64) unpack_debian amd64 ;;
  linux-arm64) unpack_debian arm64 ;;
  win32-x64) fetch_windows_openblas; build_windows_fftw ;;
esac
touch "$root/finished"

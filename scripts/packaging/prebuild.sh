#!/usr/bin/env bash
# Builds self-contained binaries into prebuilds/, on a checkout that is set up.
# Takes some of linux-x64, linux-arm64 and win32-x64. Without any, it builds all.
set -euo pipefail
cd "$(dirname "$0")/../.."
PATH=$PWD/node_modules/.bin:$PATH

NEWEST_GLIBC=2.34
host=$(node --print '`${process.platform}-${process.arch}`')

fail() {
  echo "prebuild: $*" >&2
  exit 1
}

# Takes a binary, and refuses one that needs anything but an old enough glibc.
check_linux() {
  local libraries newest
  libraries=$(readelf --dynamic "$1" | grep NEEDED | grep -vE '\[(lib(c|m|dl|rt|pthread)\.so|ld-linux)' || true)
  [[ -z $libraries ]] || fail "$1 needs other libraries: $libraries"
  newest=$({ readelf --version-info "$1" | grep -oP 'Name: GLIBC_\K\S+'; echo "$NEWEST_GLIBC"; } | sort -V | tail -1)
  [[ $newest == "$NEWEST_GLIBC" ]] ||
    fail "$1 needs glibc $newest. Build it on Debian 12, or on a system with glibc $NEWEST_GLIBC or older."
}

# The same for anything but Node, the OpenBLAS beside it, and what is part of Windows 10.
check_win32() {
  local libraries
  libraries=$(x86_64-w64-mingw32-objdump --private-headers "$1" | grep -oP 'DLL Name: \K.+' |
    grep -viE '^(node\.exe|(openblas|kernel32|msvcrt|ucrtbase|api-ms-win-crt-.*)\.dll)$' || true)
  [[ -z $libraries ]] || fail "$1 needs other libraries: $libraries"
}

build() {
  local platform=$1 system processor compiler binary tags=()
  local folder=$PWD/build-static/$platform
  case $platform in
    linux-x64) system=Linux processor=x86_64 compiler=x86_64-linux-gnu-g++ tags=(--tag-libc) ;;
    linux-arm64) system=Linux processor=aarch64 compiler=aarch64-linux-gnu-g++ tags=(--tag-libc) ;;
    win32-x64) system=Windows processor=x86_64 compiler=x86_64-w64-mingw32-g++-posix ;;
    *) fail "give linux-x64, linux-arm64 or win32-x64, not $platform" ;;
  esac
  local compile=(cmake-js build --log-level warn --directory "$PWD" --out "$folder/build"
    --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(getconf _NPROCESSORS_ONLN)}" --CDTCTV_STATIC=ON)
  if [[ $platform != "$host" ]]; then
    scripts/packaging/sysroot.sh "$platform" "$folder/sysroot"
    compile+=(--CDCMAKE_SYSTEM_NAME="$system" --CDCMAKE_SYSTEM_PROCESSOR="$processor" --cxx "$compiler"
      --CDCMAKE_FIND_ROOT_PATH="$folder/sysroot" --CDCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY}=ONLY)
  fi

  echo "prebuild: compiling for $platform"
  mkdir -p "$folder"
  rm -rf "prebuilds/$platform"
  # prebuildify can only call node-gyp, so cmake-js runs before it, and `true` in its place.
  prebuildify --napi --name tctv --platform "${platform%-*}" --arch "${platform#*-}" --cwd "$folder" --out "$PWD" \
    --shell bash --preinstall "$(printf '%q ' "${compile[@]}")" --node-gyp true "${tags[@]}"
  for binary in "prebuilds/$platform"/*; do "check_${platform%-*}" "$binary"; done
}

(($#)) || set -- linux-x64 linux-arm64 win32-x64
for platform in "$@"; do build "$platform"; done

#!/usr/bin/env bash
# Builds self-contained binaries into prebuilds/, on a checkout that is set up.
# Takes x64, arm64 or both. With `pack` it builds this machine's, and refuses any other that is stale.
set -euo pipefail
cd "$(dirname "$0")/.."

NEWEST_GLIBC=2.34
sources=(native cmake CMakeLists.txt)
host=$(node --print process.arch)

fail() {
  echo "prebuild: $*" >&2
  exit 1
}

# Unpacks another architecture's libraries into a folder, and leaves the system's packages alone.
make_sysroot() {
  local root=$1 debian=$2 package
  [[ -d $root/usr ]] && return
  command -v apt-get >/dev/null || fail "building for another processor needs Debian or Ubuntu"
  mkdir -p "$root"/apt/{lists,cache/archives}/partial
  touch "$root/apt/status"
  local apt=(apt-get -qq -o APT::Architecture="$debian" -o APT::Architectures="$debian" -o APT::Sandbox::User=root
    -o Dir::State::Lists="$root/apt/lists" -o Dir::State::status="$root/apt/status" -o Dir::Cache="$root/apt/cache")
  "${apt[@]}" update || true
  (cd "$root/apt" && "${apt[@]}" download libfftw3-dev libopenblas-pthread-dev liblapacke-dev)
  for package in "$root"/apt/*.deb; do dpkg-deb --extract "$package" "$root"; done
}

# Takes a binary, and refuses one that needs anything but an old enough glibc.
check_needs() {
  local libraries newest
  libraries=$(readelf --dynamic "$1" | grep NEEDED | grep -vE '\[(lib(c|m|dl|rt|pthread)\.so|ld-linux)' || true)
  [[ -z $libraries ]] || fail "$1 needs other libraries: $libraries"
  newest=$({ readelf --version-info "$1" | grep -oP 'Name: GLIBC_\K\S+'; echo "$NEWEST_GLIBC"; } | sort -V | tail -1)
  [[ $newest == "$NEWEST_GLIBC" ]] ||
    fail "$1 needs glibc $newest. Build it on Debian 12, or on a system with glibc $NEWEST_GLIBC or older."
}

build() {
  local arch=$1 processor debian cross=()
  local folder=$PWD/build-static/$arch
  case $arch in
    x64) processor=x86_64 debian=amd64 ;;
    arm64) processor=aarch64 debian=arm64 ;;
    *) fail "give x64, arm64 or pack, not $arch" ;;
  esac
  if [[ $arch != "$host" ]]; then
    make_sysroot "$folder-sysroot" "$debian"
    cross=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR="$processor" -DCMAKE_CXX_COMPILER="$processor-linux-gnu-g++"
      -DCMAKE_FIND_ROOT_PATH="$folder-sysroot" -DCMAKE_FIND_ROOT_PATH_MODE_{INCLUDE,LIBRARY}=ONLY)
  fi
  echo "prebuild: compiling for linux-$arch"
  cmake -S . -B "$folder" --log-level=WARNING -DCMAKE_BUILD_TYPE=Release -DTCTV_STATIC=ON "${cross[@]}" \
    -DCMAKE_JS_INC="$PWD/node_modules/node-api-headers/include;$PWD/node_modules/node-addon-api"
  cmake --build "$folder" --parallel "$(getconf _NPROCESSORS_ONLN)" -- --quiet
  check_needs "$folder/tctv.node"
  install -D --mode=755 "$folder/tctv.node" "prebuilds/linux-$arch/tctv.glibc.node"
}

if [[ ${1:-} != pack ]]; then
  for arch in "$@"; do build "$arch"; done
  exit
fi
# Elsewhere a tarball has only the prebuilds that were put here, and compiles without them.
[[ $(uname -s) != Linux ]] || build "$host"
for binary in prebuilds/*/*.node; do
  [[ ! -f $binary || -z $(find "${sources[@]}" -type f -newer "$binary") ]] ||
    fail "$binary is older than its source. Run \`npm run prebuilds\`, or remove it."
done

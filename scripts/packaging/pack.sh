#!/usr/bin/env bash
# Makes what users install, on a checkout that is set up. Each file carries one platform's binaries.
#   prepack               readies `npm pack` for TCTV_PLATFORM, which is this machine's by default
#   wheel [PLATFORM]      writes python/dist/tctv-*.whl
#   all [PLATFORM...]     writes a tarball and a wheel for each platform into build-packages/
set -euo pipefail
cd "$(dirname "$0")/../.."
host=$(node --print '`${process.platform}-${process.arch}`')

# macOS has no prebuild: its tarball compiles as it is installed, and its wheel needs Homebrew's libraries.
lacks_prebuild() { [[ $1 == "$host" && $host != linux-* ]]; }

# Leaves no output of a deleted source.
compile_afresh() {
  rm -rf dist
  npm run --silent compile
}

case ${1:-} in
  prepack)
    platform=${TCTV_PLATFORM:-$host}
    lacks_prebuild "$platform" || scripts/packaging/prebuild.sh "$platform"
    printf '/*\n!/README.md\n!/%s\n' "$platform" >prebuilds/.npmignore
    rm -rf dist # npm compiles next, in `prepare`.
    ;;
  wheel)
    platform=${2:-$host}
    if lacks_prebuild "$platform"; then
      scripts/setup.sh build
      platform=built
    else
      scripts/packaging/prebuild.sh "$platform"
    fi
    compile_afresh
    rm -rf python/dist
    scripts/packaging/wheel.sh "$platform" python/dist
    ;;
  all)
    shift
    (($#)) || set -- linux-x64 linux-arm64 win32-x64
    mkdir -p build-packages
    for platform in "$@"; do
      tarball=build-packages/$(TCTV_PLATFORM=$platform npm pack --silent --pack-destination build-packages | tail -1)
      mv "$tarball" "${tarball%.tgz}-$platform.tgz"
      echo "${tarball%.tgz}-$platform.tgz"
      scripts/packaging/wheel.sh "$platform" build-packages
    done
    ;;
  *)
    echo "Usage: scripts/packaging/pack.sh prepack | wheel [PLATFORM] | all [PLATFORM...]" >&2
    exit 2
    ;;
esac

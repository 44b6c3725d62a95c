#!/usr/bin/env bash
# Makes a checkout ready for one purpose: system packages, npm dependencies, addon, TypeScript.
# A step that is already done is skipped. Messages go to standard error.
set -euo pipefail
cd "$(dirname "$0")/.."
exec >&2

purpose=${1:-}

debian=(g++ make cmake libfftw3-dev libopenblas-dev liblapacke-dev)
fedora=(gcc-c++ make cmake fftw-devel openblas-devel)
homebrew=(cmake fftw openblas)
tools=(c++ make cmake)

case $purpose in
  build | demo | experiments) ;;
  pack | wheel | prebuilds | windows)
    debian+=(gfortran binutils)
    [[ $purpose == pack ]] || debian+=(python3-hatchling)
    fedora+=(fftw-static openblas-static libgfortran-static libquadmath-static libstdc++-static)
    if [[ $purpose == prebuilds ]]; then
      [[ $(uname -m) == x86_64 ]] && other=aarch64 || other=x86-64
      debian+=("g++-$other-linux-gnu" "gfortran-$other-linux-gnu" qemu-user)
    fi
    [[ $purpose == pack || $purpose == wheel ]] || debian+=(g++-mingw-w64-x86-64-posix)
    [[ $purpose != windows ]] || debian+=(wine wine64)
    ;;
  clang)
    debian+=(clang libc++-dev libc++abi-dev libopenblas0-serial)
    fedora+=(clang libcxx-devel)
    tools+=(clang++)
    ;;
  test | lint)
    debian+=(git clang-format clang-tidy openssl redis-server ffmpeg chromium python3-numpy)
    fedora+=(git clang-tools-extra openssl redis ffmpeg-free chromium python3-numpy)
    debian+=(python3-{hatchling,pip,venv,pytest,xarray,netcdf4,zarr})
    fedora+=(python3-{hatchling,pip,pytest,xarray,netcdf4})
    homebrew+=(llvm redis ffmpeg chromium numpy)
    tools+=(git openssl redis-server ffmpeg)
    ;;
  bench)
    debian+=(python3-numpy python3-scipy python3-skimage python3-opencv python3-gdal git pkg-config redis-server)
    debian+=(python3-rasterio python3-nibabel ffmpeg mrtrix3 python3-{hatchling,pip,venv})
    fedora+=(python3-numpy python3-scipy python3-scikit-image python3-opencv python3-gdal git pkgconf redis)
    fedora+=(python3-rasterio python3-nibabel ffmpeg-free)
    homebrew+=(numpy scipy opencv gdal pkgconf redis rasterio ffmpeg)
    tools+=(python3)
    ;;
  *)
    echo "Usage: scripts/setup.sh build|demo|test|lint|bench|experiments|pack|wheel|prebuilds|windows|clang"
    exit 2
    ;;
esac

say() { echo "setup: $*"; }

install_debian_packages() {
  local package missing=() as_root=(env DEBIAN_FRONTEND=noninteractive)
  for package in "${debian[@]}"; do
    [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0

  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      say "some packages are missing. As root, run: apt-get install ${missing[*]}"
      exit 1
    fi
    as_root=(sudo "${as_root[@]}")
  fi
  say "installing with apt-get: ${missing[*]}"
  # One unreachable source fails the update, yet the others may well have what we need.
  "${as_root[@]}" apt-get update -qq || true
  "${as_root[@]}" apt-get install -qq --yes --no-install-recommends \
    -o DPkg::Lock::Timeout=120 "${missing[@]}" >/dev/null
}

check_other_system() {
  hash "${tools[@]}" 2>/dev/null || advise
}

advise() {
  say "some packages may be missing. Install them, then run this again:"
  echo "  sudo dnf install ${fedora[*]}"
  echo "  brew install ${homebrew[*]}"
  exit 1
}

# Debian has no ruff.
install_python_tools() {
  hash ruff mypy 2>/dev/null || [[ -x build/python-tools/bin/ruff ]] && return
  if ! command -v micromamba >/dev/null; then
    say "the checks of Python need ruff and mypy. Put them on the path, or install micromamba."
    exit 1
  fi
  say "installing ruff and mypy in build/python-tools"
  micromamba create --yes --quiet --prefix "$PWD/build/python-tools" --channel conda-forge ruff mypy
}

# Debian has neither MinIO nor version 3 of zarr-python. Without them, their tests are skipped.
install_store_tools() {
  [[ ! -x build/store-tools/bin/minio ]] || return 0
  say "installing MinIO and zarr-python in build/store-tools"
  micromamba create --yes --quiet --prefix "$PWD/build/store-tools" --channel conda-forge \
    minio-server 'zarr>=3' xarray || say "that failed, so the tests that need them will be skipped"
}

install_npm_dependencies() {
  [[ package-lock.json -nt node_modules/.package-lock.json || ! -x node_modules/.bin/tsc ]] || return 0
  say "installing the npm dependencies"
  # The two flags at the end undo what `npm pack --dry-run` or `npm install --global` passes down.
  npm install --no-save --ignore-scripts --include=dev --no-audit --no-fund --no-dry-run --no-global
  touch node_modules/.package-lock.json
}

# Takes the build folder, then options for CMake.
build_addon() {
  local addon=$1/Release/tctv.node
  [[ -f $addon && -z $(find native cmake CMakeLists.txt -newer "$addon") ]] && return
  say "compiling the addon in $1/"
  cmake-js build --log-level warn --parallel "$(getconf _NPROCESSORS_ONLN)" --out "$@" || {
    command -v apt-get >/dev/null || advise
    exit 1
  }
  touch "$addon"
}

compile_typescript() {
  [[ -f dist/report/bundle/page.js && -z $(find lib -type f -newer dist/report/bundle/page.js) ]] && return
  say "compiling the TypeScript"
  npm run --silent compile
}

PATH=$PWD/node_modules/.bin:$PATH
if command -v apt-get >/dev/null; then install_debian_packages; else check_other_system; fi
install_npm_dependencies
# It mostly waits for the network, so the addon compiles meanwhile.
if [[ $purpose == test || $purpose == lint ]]; then install_store_tools & fi
# What is packed is compiled for the purpose, by scripts/packaging.
if [[ $purpose != pack && $purpose != wheel ]]; then
  [[ $purpose == prebuilds || $purpose == windows ]] || build_addon build
  compile_typescript
fi
wait
if [[ $purpose == lint ]]; then install_python_tools; fi

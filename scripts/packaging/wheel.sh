#!/usr/bin/env bash
# Builds the Python wheel from what is already compiled. Takes a platform whose prebuild it will
# carry, or `built` for the addon in build/, which needs this machine's libraries; and then a folder.
set -euo pipefail
mkdir -p "$2"
platform=$1 folder=$(cd "$2" && pwd)
cd "$(dirname "$0")/../.."

case $platform in
  built) tag= ;;
  linux-x64) tag=manylinux_2_34_x86_64 ;;
  linux-arm64) tag=manylinux_2_34_aarch64 ;;
  win32-x64) tag=win_amd64 ;;
  *)
    echo "wheel: give built, linux-x64, linux-arm64 or win32-x64, not $platform" >&2
    exit 2
    ;;
esac

staged=$(mktemp -d)
trap 'rm -rf "$staged"' EXIT
package=$staged/src/tctv/node
cp -R python/{src,pyproject.toml,hatch_build.py,README.md} LICENSE "$staged"
mkdir "$package"
cp -R dist package.json package-lock.json "$package"
target=()
if [[ $platform == built ]]; then
  mkdir -p "$package/build/Release"
  cp build/Release/tctv.node "$package/build/Release"
else
  mkdir "$package/prebuilds"
  cp -R "prebuilds/$platform" "$package/prebuilds"
  target=(--os="${platform%-*}" --cpu="${platform#*-}" --libc=glibc)
fi

(
  cd "$package"
  npm pkg delete devDependencies scripts dependencies.{cmake-js,node-addon-api,node-api-headers}
  npm install --prefix . --prefer-offline --ignore-scripts --no-bin-links --no-audit --no-fund --silent ${target[@]+"${target[@]}"}
  # Nothing loads these. The projections are read one at a time, from epsg-index/s, and h5wasm has a build for Node.
  find . -type f \( -name '*.ts' -o -name '*.[cm]ts' -o -name '*.map' -o -name '.tsbuildinfo' -o -name '*package-lock.json' \) -delete
  rm -rf node_modules/epsg-index/all.json node_modules/h5wasm/dist/{esm,iife}
)

# The first on the path may be a bare one of a version manager's.
for python in python3 /usr/bin/python3; do
  if "$python" -c 'import hatchling' 2>/dev/null; then break; fi
done
cd "$staged"
TCTV_WHEEL_PLATFORM=$tag "$python" -m hatchling build --target wheel --directory out >/dev/null
install -m 644 out/*.whl "$folder"
echo "$folder/$(ls out)"

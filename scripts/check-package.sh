#!/usr/bin/env bash
# Installs the last commit outside the checkout, from a tarball and from a git URL, and uses it.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export npm_config_prefer_offline=true npm_config_audit=false npm_config_fund=false

fail() {
  echo "package: $*" >&2
  exit 1
}

# Takes the name of a new project and what to install in it.
install_and_use() {
  mkdir "$scratch/$1"
  cd "$scratch/$1"
  echo '{ "private": true }' >package.json
  npm install "$2"

  npx --no tctv damage node_modules/tctv/assets/coffee.png -o gaps.npy --keep 0.5
  npx --no tctv complete gaps.npy -o filled.png --report report.html
  local use='
    complete({ data: Float64Array.of(1, 2, 3, 2, NaN, 4, 3, 4, 5), shape: [3, 3] })
      .then(({ tensor }) => process.exit(tensor.data.every(Number.isFinite) ? 0 : 1));'
  node --input-type=module --eval "import { complete } from 'tctv'; $use"
  node --input-type=commonjs --eval "const { complete } = require('tctv'); $use"

  echo "import { complete, type Tensor } from 'tctv';
    export const fill = async (gaps: Tensor): Promise<Tensor> => (await complete(gaps)).tensor;" |
    tee typed.mts >typed.cts
  "$checkout/node_modules/.bin/tsc" --noEmit --strict --module nodenext \
    --typeRoots "$checkout/node_modules/@types" --types node typed.mts typed.cts
  echo "package: the $1 install works"
}

git clone --quiet "$checkout" "$scratch/clone"
(cd "$scratch/clone" && npm pack --silent --pack-destination "$scratch")

CXX=false install_and_use tarball "$scratch"/tctv-*.tgz
[[ ! -d node_modules/tctv/build ]] || fail "the tarball compiled the addon instead of loading its prebuild"
if command -v ldd >/dev/null && ldd node_modules/tctv/prebuilds/*/*.node | grep -E 'fftw|blas|lapack|fortran'; then
  fail "the prebuild needs the system libraries above"
fi

install_and_use git "git+file://$checkout"

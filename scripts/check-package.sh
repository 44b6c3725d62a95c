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

# The main job, through the command, `import` and `require`, in the current project.
use_it() {
  node_modules/.bin/tctv damage node_modules/tctv/assets/coffee.png -o gaps.nc --keep 0.5 --force
  node_modules/.bin/tctv complete gaps.nc -o filled.png --report report.html --force
  node_modules/.bin/tctv compare filled.png node_modules/tctv/assets/coffee.png --json |
    node --eval 'process.exit(JSON.parse(fs.readFileSync(0)).psnr > 30 ? 0 : 1)' || fail "the repair is poor"
  local use='
    complete({ data: Float64Array.of(1, 2, 3, 2, NaN, 4, 3, 4, 5), shape: [3, 3] })
      .then(({ tensor }) => process.exit(tensor.data.every(Number.isFinite) ? 0 : 1));'
  node --input-type=module --eval "import { complete } from 'tctv'; $use"
  node --input-type=commonjs --eval "const { complete } = require('tctv'); $use"
}

# Takes the name of a new project and what to install in it.
install_and_use() {
  mkdir "$scratch/$1"
  cd "$scratch/$1"
  echo '{ "private": true }' >package.json
  npm install "$2"
  use_it

  echo "import { complete, type Tensor } from 'tctv';
    export const fill = async (gaps: Tensor): Promise<Tensor> => (await complete(gaps)).tensor;" |
    tee typed.mts >typed.cts
  "$checkout/node_modules/.bin/tsc" --noEmit --strict --module nodenext \
    --typeRoots "$checkout/node_modules/@types" --types node typed.mts typed.cts
  echo "package: the $1 install works"
}

git clone --quiet "$checkout" "$scratch/clone"
mkdir "$scratch/clone/prebuilds/other-x64"
touch "$scratch/clone/prebuilds/other-x64/tctv.node"
(cd "$scratch/clone" && npm pack --silent --pack-destination "$scratch")

CXX=false install_and_use tarball "$scratch"/tctv-*.tgz
[[ ! -d node_modules/tctv/build ]] || fail "the tarball compiled the addon instead of loading its prebuild"
[[ ! -d node_modules/tctv/prebuilds/other-x64 ]] || fail "the tarball carries another platform's binary"

for version in 22 24; do
  npm install --prefix "$scratch/node-$version" --loglevel=error "node@$version"
  (
    PATH=$scratch/node-$version/node_modules/.bin:$PATH
    [[ $(node --version) == v$version.* ]] || fail "Node $version was not installed"
    use_it
    echo "package: the tarball works on Node $(node --version)"
  )
done

# This build checks the package's files, not its speed, and the optimiser is most of its time.
printf '#!/bin/sh\nexec c++ "$@" -O0\n' >"$scratch/c++"
chmod +x "$scratch/c++"
CXX=$scratch/c++ install_and_use git "git+file://$checkout"

#!/usr/bin/env bash
# Builds the addon with Clang and libc++, as macOS would, and runs the native and recovery tests on it.
# Then runs the algebra's on Debian's serial OpenBLAS, which is not safe on several threads by itself.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh clang
PATH=$PWD/node_modules/.bin:$PATH

# Node has loaded libstdc++, so libc++ is hidden inside the addon, or their exceptions would mix.
CXX='clang++ -stdlib=libc++ -Werror' LDFLAGS='-static-libstdc++ -Wl,--exclude-libs,ALL' \
  cmake-js build --log-level warn --parallel "$(getconf _NPROCESSORS_ONLN)" --out build-clang
export TCTV_ADDON=$PWD/build-clang/Release/tctv.node
mocha --reporter dot test/native test/recovery

for serial in /usr/lib/*/openblas-serial; do
  [[ ! -d $serial ]] || LD_LIBRARY_PATH=$serial mocha --reporter dot test/algebra test/models/paper
done

#!/usr/bin/env bash
# Runs the native tests under sanitizers, on a checkout that is set up. It needs GCC on Linux.
# Arguments after the first go to mocha.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/node_modules/.bin:$PATH

case ${1:-} in
  address) sanitizers=address,undefined,float-cast-overflow runtime=libasan.so ;;
  thread) sanitizers=thread runtime=libtsan.so ;;
  *)
    echo "Usage: scripts/sanitize.sh address|thread" >&2
    exit 2
    ;;
esac

folder=build-sanitize-$1
cmake-js build --log-level warn --parallel "$(getconf _NPROCESSORS_ONLN)" --out "$folder" \
  --CDTCTV_SANITIZE="$sanitizers"

# Node is not instrumented: it leaks at exit on purpose, and its own threads only seem to race.
export ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1
export UBSAN_OPTIONS=print_stacktrace=1
export TSAN_OPTIONS=ignore_noninstrumented_modules=1:halt_on_error=1:allocator_may_return_null=1
export TCTV_ADDON=$PWD/$folder/Release/tctv.node
LD_PRELOAD=$(c++ -print-file-name=$runtime) node node_modules/mocha/bin/mocha.js test/native "${@:2}"

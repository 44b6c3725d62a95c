#!/usr/bin/env bash
# Builds the Windows tarball and, under Wine, runs the native and recovery tests on its addon, then
# installs it and uses the command, and then the wheel.
# Arguments replace the tests, and the rest is then left out.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
scripts/setup.sh windows
scripts/packaging/pack.sh all win32-x64

folder=$PWD/build-static/win32-x64/wine
scratch=$(mktemp -d)
# Wine's own ucrtbase lacks some of the mathematics. Its Visual C++ runtime is turned off, to show that none is needed.
# So is its debugger, after which a program that crashed has status 0.
overrides='ucrtbase=n,b;winedbg.exe,mscoree,mshtml='
export WINEPREFIX=$folder/prefix WINEDEBUG=-all WINEDLLOVERRIDES="$overrides;vcruntime140,vcruntime140_1,msvcp140="
export WINEPATH=Z:$folder/node
trap 'wineserver --kill || true; rm -rf "$scratch"' EXIT

fail() {
  echo "windows: $*" >&2
  exit 1
}

set_up_wine() {
  rm -rf "$folder"
  mkdir -p "$folder/node"
  micromamba create --yes --quiet --platform win-64 --prefix "$folder/conda" --channel conda-forge nodejs=20 ucrt python numpy
  cp -R "$folder"/conda/{node.exe,node_modules,ucrtbase.dll} "$folder/node"
  wine winecfg -v win10

  # sharp takes its random numbers from a DLL of Windows 10 that Wine 8 lacks.
  x86_64-w64-mingw32-gcc-posix -shared -x c - -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll" <<'C'
unsigned char SystemFunction036(void* buffer, unsigned long length);
__declspec(dllexport) int ProcessPrng(void* buffer, unsigned long long length) { return SystemFunction036(buffer, length); }
C
  touch "$folder/finished"
}

# Node cannot use the pipes and terminals that Wine passes on, so what it prints goes through files.
windows_node() {
  local status=0
  wine "$folder/node/node.exe" "$@" </dev/null >"$scratch/stdout" 2>"$scratch/stderr" || status=$?
  cat "$scratch/stdout"
  cat "$scratch/stderr" >&2
  return $status
}

[[ -f $folder/finished ]] || set_up_wine
windows_node --print '`windows: Node ${process.version} on ${process.platform}`'

# The tests need Windows' builds of esbuild and sharp, and so a copy of the checkout.
mkdir "$scratch/checkout"
cp -R assets dist lib prebuilds scripts test .mocharc.json binding.d.ts package.json package-lock.json tsconfig.json "$scratch/checkout"
cd "$scratch/checkout"
for_windows=(--os=win32 --cpu=x64 --ignore-scripts --prefer-offline --no-audit --no-fund --silent)
npm ci "${for_windows[@]}"
if (($#)); then
  windows_node node_modules/mocha/bin/mocha.js "$@"
  exit
fi
windows_node node_modules/mocha/bin/mocha.js --reporter dot test/native test/recovery

# This machine's npm fetches the packages. Windows' then runs their install scripts and makes the command.
# Drive C, unlike Z, has none of Linux's folders.
project="$WINEPREFIX/drive_c/a projéct"
rm -rf "$project"
mkdir "$project"
cd "$project"
echo '{ "private": true }' >package.json
npm install "${for_windows[@]}" --no-bin-links "$checkout"/build-packages/tctv-*-win32-x64.tgz
[[ $(ls node_modules/tctv/prebuilds | xargs) == "README.md win32-x64" ]] || fail "the tarball has other platforms' binaries"
windows_node "Z:$folder/node/node_modules/npm/bin/npm-cli.js" rebuild --offline --no-update-notifier
cp "$checkout/scripts/packaging/windows-jobs.js" jobs.mjs
windows_node jobs.mjs
echo "windows: the installed command works"

# Python, for its part, can use only pipes. conda's needs the Visual C++ runtime that comes with it.
/usr/bin/python3 -m zipfile --extract "$checkout"/build-packages/tctv-*-win_amd64.whl .
cp "$checkout/scripts/packaging/windows-calls.py" calls.py
: | WINEDLLOVERRIDES=$overrides WINEPATH="$WINEPATH;Z:$folder/conda/Library/bin" wine "$folder/conda/python.exe" calls.py 2>&1 | cat

#!/usr/bin/env bash
# Every static check, on a checkout that is already built. Runs them all before it fails.
set -uo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/node_modules/.bin:$PATH:$PWD/build/python-tools/bin

status=0
check() {
  echo "lint: $1"
  "${@:2}" || status=1
}

clang_format() {
  find native \( -name '*.cpp' -o -name '*.cc' -o -name '*.h' -o -name '*.hpp' \) -print0 |
    xargs -0 clang-format --dry-run --Werror
}

# As one unit, since most of its time goes to the headers that every file shares.
clang_tidy() {
  find "$PWD/native" -name '*.cc' | sort | sed 's|.*|#include "&"  // NOLINT|' >build/all.cc &&
    clang-tidy -p build --quiet --warnings-as-errors='*' build/all.cc
}

# Against the system's NumPy where it has one: the newest one's types need a later Python than the package does.
mypy_package() {
  local python
  for python in /usr/bin/python3 python3; do
    if "$python" -c 'import numpy, xarray' 2>/dev/null; then break; fi
  done
  mypy --no-error-summary --strict --config-file python/pyproject.toml --cache-dir build/mypy-strict \
    --python-executable "$(command -v "$python")" python/src
}

check Prettier prettier --check --log-level warn .
for project in . lib/report/page scripts examples; do
  check "tsc in $project" tsc --noEmit --project "$project"
done
check ESLint eslint --max-warnings 0 .
check ruff ruff check --quiet --no-cache
check mypy mypy --no-error-summary scripts python/hatch_build.py
check "mypy --strict" mypy_package
check clang-format clang_format
check clang-tidy clang_tidy
exit $status

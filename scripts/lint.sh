#!/usr/bin/env bash
# Every static check, on a checkout that is already built. Runs them all before it fails.
set -uo pipefail
cd "$(dirname "$0")/.."
PATH=$PWD/node_modules/.bin:$PATH

status=0
check() {
  echo "lint: $1"
  "${@:2}" || status=1
}

clang_format() {
  find native \( -name '*.cpp' -o -name '*.cc' -o -name '*.h' -o -name '*.hpp' \) -print0 |
    xargs -0 clang-format --dry-run --Werror
}

clang_tidy() {
  node --print "require('./build/compile_commands.json').map(({ file }) => file).join('\n')" |
    sort -u | tr '\n' '\0' |
    xargs -0 -n 1 -P "$(getconf _NPROCESSORS_ONLN)" clang-tidy -p build --quiet --warnings-as-errors='*'
}

check Prettier prettier --check --log-level warn .
for project in . lib/jobs/report/page scripts examples; do
  check "tsc in $project" tsc --noEmit --project "$project"
done
check ESLint eslint --max-warnings 0 .
check clang-format clang_format
check clang-tidy clang_tidy
exit $status

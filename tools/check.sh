#!/usr/bin/env bash
# After an edit: builds, runs the tests that are nearest to it, and lints it. .ci/run does the rest.
# Usage: tools/check.sh [FILE...], from the root. The default is all that differs from the last commit.
set -euo pipefail
cd "$(dirname "$0")/.."

changed=("$@")
if (($# == 0)); then
  mapfile -t changed < <(git diff --name-only --diff-filter=d HEAD && git ls-files --others --exclude-standard)
fi
if ((${#changed[@]} == 0)); then
  echo "Nothing differs from the last commit"
  exit 0
fi

# ctest's labels. A script's is its name.
labels=(layers)
for file in "${changed[@]}"; do
  case $file in
    tests/outside/test_*.py) labels+=("$(basename "${file/test_/}" .py)") ;;
    tests/outside/*) labels+=(program python_package) ;;
    tools/python/*) labels+=(python_package) ;;
    io/* | tools/main.cc | tools/cli/* | tools/commands/*) labels+=('ekfsfm_(io|thread)_tests' program) ;;
    *.cc | *.h | *CMakeLists.txt) labels+=('ekfsfm_.*') ;;
  esac
done

tools/setup.sh build dev
export CCACHE_BASEDIR=$PWD
cmake --preset release --log-level=WARNING -DEKFSFM_BATCHES=OFF -DCMAKE_CXX_COMPILER_LAUNCHER=ccache
./test.sh --progress --label-regex "^($(IFS='|' && echo "${labels[*]}"))\$"
tools/lint.sh "${changed[@]}"
echo "Passed in $SECONDS s"

#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. Arguments go to ctest.
# Tests on real data need EKFSFM_DATA, and are skipped by name without it.
set -euo pipefail
if [[ -n ${EKFSFM_DATA:-} ]]; then
  EKFSFM_DATA=$(realpath -e "$EKFSFM_DATA")
fi
cd "$(dirname "$0")"

tools/setup.sh build test interop python
tools/python.sh --version
cmake --preset release --log-level=WARNING -DEKFSFM_TESTS=ON -DEKFSFM_WERROR=ON \
  -DEKFSFM_PYTHON=ON "-DPython_EXECUTABLE=$PWD/build/venv/bin/python"
cmake --build build --parallel "$(nproc)"
ctest --preset release --parallel "$(nproc)" "$@"

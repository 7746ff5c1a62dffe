#!/usr/bin/env bash
# Runs Python in build/venv, which has nanobind, the peers and the test tools from PyPI.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
venv=$root/build/venv
requirements=$root/tools/requirements.txt

if ! cmp --silent "$requirements" "$venv/requirements.txt"; then
  python3 -m venv "$venv"
  "$venv/bin/pip" install --quiet --no-compile --disable-pip-version-check --requirement "$requirements"
  cp "$requirements" "$venv/requirements.txt"
fi
PATH=$venv/bin:$PATH exec python "$@"

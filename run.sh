#!/usr/bin/env bash
# Installs what is missing, builds, and reconstructs INPUT into ./result. With no INPUT, runs the demo.
# Usage: ./run.sh [INPUT [flags of 'ekfsfm reconstruct']]
set -euo pipefail
root=$(cd "$(dirname "$0")" && pwd)

"$root/tools/setup.sh" build
cmake -S "$root" --preset release --log-level=WARNING
cmake --build "$root/build" --target ekfsfm --parallel "$(nproc)"

if (($# == 0)); then
  exec "$root/build/ekfsfm" demo --overwrite
fi
# A later --out takes the place of this one.
exec "$root/build/ekfsfm" reconstruct --out result "$@"

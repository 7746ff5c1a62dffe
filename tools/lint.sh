#!/usr/bin/env bash
# clang-format, clang-tidy, shellcheck, ruff and mypy. Run ./test.sh first, which configures the build.
# Usage: tools/lint.sh [FILE...], where clang-tidy then reads only those files.
set -euo pipefail
cd "$(dirname "$0")/.."
tools/setup.sh lint

files() { git ls-files --cached --others --exclude-standard "$@"; }

files '*.cc' '*.h' | xargs clang-format --dry-run --Werror
files '*.sh' .ci/run | xargs shellcheck
tools/python.sh -m ruff check --no-cache --quiet .
tools/python.sh -m ruff format --no-cache --quiet --check tools tests
tools/python.sh -m mypy --no-error-summary tools/benchmarks tools/check_layers.py tools/wheel \
  tools/python/ekfsfm tools/python/_ekfsfm_command.py

flags=(-std=c++20 -DNDEBUG -DHWY_COMPILE_ONLY_STATIC -I. -Ibuild/io/generated -isystem /usr/include/eigen3 -isystem /usr/include/opencv4
  '-DEKFSFM_VERSION=""' '-DEKFSFM_CODECS_FILE=""' '-DEKFSFM_IMAGES_FILE=""' '-DEKFSFM_SURVEY_FILE=""'
  '-DEKFSFM_CODECS_FROM_BIN=""')
python_headers=$(tools/python.sh -c 'import sysconfig; print(sysconfig.get_path("include"))')
flags+=(-isystem "$python_headers" -isystem "$(tools/python.sh -m nanobind --include_dir)")
for root in */include; do flags+=("-I$root"); done

# A unit that has passed is not read again until something that it includes, or the check, changes.
export passed=${XDG_CACHE_HOME:-$HOME/.cache}/ekfsfm/lint
tidy() {
  set -euo pipefail
  local unit=$1 digest
  shift
  # The NEON kernels are seen only when compiling for ARM.
  [[ $unit != */arm_* ]] || set -- "$@" --target=aarch64-linux-gnu
  digest=$(clang++ -M "$@" "$unit" | cut -d: -f2- | tr -d \\\\ | xargs cat .clang-tidy tools/lint.sh "$(command -v clang-tidy)" | sha256sum)
  [[ ! -e $passed/${digest%% *} ]] || return 0
  clang-tidy --quiet "$unit" -- "$@"
  touch "$passed/${digest%% *}"
}
export -f tidy

rm -rf build/lint
mkdir -p build/lint "$passed"
units=()
unit() {
  units+=("build/lint/$1.cc")
  shift
  files "$@" | sed 's|.*|#include "&"  // NOLINT(bugprone-suspicious-include)|' >"${units[-1]}"
}
arm_sources=(sfm/matching/match_kernels.cc sfm/util/simd.cc)
if (($# == 0)); then
  # Nearly all of clang-tidy's time goes into the libraries' headers, so it reads our files in a few
  # large groups. Every file is in one, even those that this build leaves out.
  unit library 'pose/*.cc' 'sfm/*.cc' '*_missing.cc' ':!*/p*_kernels.cc'
  unit tests 'tests/*.cc' 'tools/benchmarks/*.cc' ':!*/halves.cc'
  unit program 'io/*.cc' 'tools/*.cc' ':!*_missing.cc' ':!tools/benchmarks' ':!tools/examples' ':!tools/python'
  unit bindings 'tools/python/*.cc'
  unit halves tools/benchmarks/halves.cc
  unit kernels '*/p*_kernels.cc' tools/examples/filter_poses.cc
  unit mapper_example tools/examples/map_frames.cc
  unit folder_example tools/examples/reconstruct_folder.cc
  unit arm_kernels "${arm_sources[@]}"
fi
for file in "$@"; do
  case $file in
    *neon*) unit arm_kernels "${arm_sources[@]}" ;;
    *.cc | *.h) unit "${file//\//_}" "$file" ;;
  esac
done
((${#units[@]} == 0)) || printf '%s\n' "${units[@]}" | xargs -P "$(nproc)" -I {} bash -c 'tidy "$@"' tidy {} "${flags[@]}"
echo "The linters found nothing"

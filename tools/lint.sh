#!/usr/bin/env bash
# clang-format, clang-tidy, shellcheck, ruff and mypy. Run ./test.sh first, which configures the build.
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

# Nearly all of clang-tidy's time goes into the libraries' headers, so it reads our files in a few
# large groups. Every file is in one, even those that this build leaves out.
rm -rf build/lint
mkdir -p build/lint
group() {
  local name=$1
  shift
  files "$@" | sed "s|.*|#include \"$PWD/&\"  // NOLINT(bugprone-suspicious-include)|" >"build/lint/$name.cc"
}
group library 'pose/*.cc' 'sfm/*.cc' '*_missing.cc' ':!*/p*_kernels.cc'
group program 'io/*.cc' 'tools/*.cc' ':!*_missing.cc' ':!tools/benchmarks' ':!tools/examples' ':!tools/python'
group bindings 'tools/python/*.cc'
group tests 'tests/*.cc' 'tools/benchmarks/*.cc'
group kernels '*/p*_kernels.cc' tools/examples/filter_poses.cc
group mapper_example tools/examples/map_frames.cc
group folder_example tools/examples/reconstruct_folder.cc

flags=(-std=c++20 -DNDEBUG -DHWY_COMPILE_ONLY_STATIC -I. -Ibuild/io/generated -isystem /usr/include/eigen3 -isystem /usr/include/opencv4
  '-DEKFSFM_VERSION=""' '-DEKFSFM_CODECS_FILE=""' '-DEKFSFM_IMAGES_FILE=""' '-DEKFSFM_CODECS_FROM_BIN=""')
python_headers=$(tools/python.sh -c 'import sysconfig; print(sysconfig.get_path("include"))')
flags+=(-isystem "$python_headers" -isystem "$(tools/python.sh -m nanobind --include_dir)")
for root in */include; do flags+=("-I$root"); done
printf 'build/lint/%s.cc\n' library tests program bindings kernels mapper_example folder_example |
  xargs -P "$(nproc)" -I {} clang-tidy --quiet {} -- "${flags[@]}"
# The NEON kernels are seen only when compiling for ARM.
group arm_kernels sfm/matching/match_kernels.cc sfm/features/simd.cc
clang-tidy --quiet build/lint/arm_kernels.cc -- "${flags[@]}" --target=aarch64-linux-gnu
echo "The linters found nothing"

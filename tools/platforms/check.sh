#!/usr/bin/env bash
# Builds and tests on a platform that .ci/run leaves out. docs/platforms.md says what each one is.
# Usage: tools/platforms/check.sh clang|debian13|newest|arm64|wheel
set -euo pipefail
cd "$(dirname "$0")/../.."
in_root=tools/platforms/in_root.sh
strict=(--preset release --log-level=WARNING -DEKFSFM_TESTS=ON -DEKFSFM_WERROR=ON)

# The tests of installing would build their examples with the system's own compiler and libraries.
build_and_test() {
  cmake "${strict[@]}" -B "$@"
  cmake --build "$1" --parallel "$(nproc)"
  PATH=$host_path ctest --test-dir "$1" --parallel "$(nproc)" --output-on-failure --no-tests=error \
    --exclude-regex Outside.install
}

check_clang() {
  tools/setup.sh build test interop sanitizers
  tools/python.sh -m pip install --quiet --upgrade --target build-platforms/cmake cmake==3.22.1
  PATH=$PWD/build-platforms/cmake/cmake/data/bin:$PATH
  build_and_test build-platforms/clang -DCMAKE_C_COMPILER=clang -DCMAKE_CXX_COMPILER=clang++
}

check_debian13() { "$in_root" debian13 trixie ./test.sh; }

check_newest() {
  tools/setup.sh build test interop
  local prefix=$PWD/build-platforms/newest
  [[ -d $prefix ]] || micromamba create --yes --quiet --prefix "$prefix" --channel conda-forge \
    gxx cmake ninja pkg-config 'libopencv>=5' eigen ceres-solver glog gflags tbb-devel libhwy meshoptimizer fmt \
    nlohmann_json libjpeg-turbo libdeflate libexif yaml-cpp pugixml geographiclib-cpp libsqlite libheif zimg \
    cgal-cpp howardhinnant_date utfcpp proj apriltag ffmpeg gtest gmock benchmark
  # Debian's serves for this one.
  cp /usr/include/spng.h "$prefix/include/"
  cp --no-dereference "$(pkg-config --variable=libdir spng)"/libspng.so* "$prefix/lib/"
  printf 'Name: spng\nDescription: PNG\nVersion: %s\nLibs: -L%s/lib -lspng\n' \
    "$(pkg-config --modversion spng)" "$prefix" >"$prefix/lib/pkgconfig/spng.pc"
  PATH=$prefix/bin:$PATH
  build_and_test build-platforms/newest-build "-DCMAKE_PREFIX_PATH=$prefix"
}

check_arm64() {
  [[ ${EKFSFM_ROOT:-} == arm64 ]] || exec "$in_root" arm64 bookworm tools/platforms/check.sh arm64
  tools/setup.sh arm64
  cmake "${strict[@]}" --toolchain tools/platforms/arm64.cmake
  cmake --build build --parallel "$(nproc)" --target ekfsfm ekfsfm_{,io_,map_,thread_}tests
  ctest --preset release --parallel "$(nproc)" --tests-regex '^(Features|DescriptorMatcher|Simd|Klt)\.'
  qemu-aarch64 -cpu cortex-a72 build/ekfsfm demo --frames 10 --out build/demo --overwrite |
    grep --after-context 4 'Registered 10 of 10'
}

# In a root that has only Python.
use_wheel() {
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends python3-venv >/dev/null
  python3 -m venv /opt/venv
  PATH=/opt/venv/bin:$PATH
  pip install --quiet --disable-pip-version-check /src/dist/*.whl
  cd /tmp
  ekfsfm demo --frames 10 --out demo
  for input in demo/scene/images /src/build-platforms/orbit.mp4; do
    ekfsfm reconstruct "$input" --out result --overwrite | grep 'Registered 10 of 10'
    python -c "import ekfsfm; assert ekfsfm.reconstruct('$input').models[0].frame_count == 10"
  done
}

# It takes the wheel that tools/wheel/build.sh has left in dist/.
check_wheel() {
  if [[ ${EKFSFM_ROOT:-} == clean ]]; then
    use_wheel
    return
  fi
  tools/setup.sh test interop
  local installed=$PWD/build-platforms/wheel
  rm -rf "$installed"
  tools/python.sh -m pip install --quiet --no-deps --target "$installed" dist/*.whl
  "$installed/ekfsfm/ekfsfm" demo --frames 10 --render-only --out build-platforms/demo --overwrite
  ffmpeg -v error -y -i build-platforms/demo/scene/images/%06d.jpg -crf 12 build-platforms/orbit.mp4
  for suite in bookworm trixie; do
    rm -rf --one-file-system build-platforms/roots/clean
    "$in_root" clean "$suite" tools/platforms/check.sh wheel
  done
  # Its lean libraries must do all that the full ones do.
  EKFSFM_BUILD=$installed/ekfsfm PYTHONPATH=$installed tools/python.sh -B -m pytest -p no:cacheprovider -q \
    tests/outside --ignore tests/outside/test_install.py
}

host_path=$PATH
if ! declare -F "check_${1:-}" >/dev/null; then
  echo "Usage: tools/platforms/check.sh clang|debian13|newest|arm64|wheel" >&2
  exit 2
fi
"check_$1"
echo "Passed: $1"

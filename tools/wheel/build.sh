#!/usr/bin/env bash
# Builds a self-contained wheel into dist/, in a Debian 12 root of its own. Needs root's rights.
# Arguments choose other versions of the sources that libraries.sh builds.
# Usage: tools/wheel/build.sh [PACKAGE=VERSION...]
set -euo pipefail
cd "$(dirname "$0")/../.."
[[ ${EKFSFM_ROOT:-} == wheel ]] || exec tools/platforms/in_root.sh wheel bookworm tools/wheel/build.sh "$@"

tools/setup.sh wheel
tools/wheel/libraries.sh build/libraries "$@"
prefix=$PWD/build/libraries/prefix
[[ -d build/venv ]] || python3 -m venv build/venv
export PATH=$PWD/build/venv/bin:$PATH CMAKE_PREFIX_PATH=$prefix LD_LIBRARY_PATH=$prefix/lib
pip install --quiet --disable-pip-version-check --requirement tools/wheel/requirements.txt

rm -rf build/wheels
# shellcheck disable=SC2016  # $ORIGIN is for the loader.
pip wheel --verbose --no-deps --no-build-isolation --wheel-dir build/wheels/plain . \
  --config-settings build-dir=build/objects \
  --config-settings 'cmake.define.CMAKE_INSTALL_RPATH=$ORIGIN' \
  --config-settings cmake.define.CMAKE_REQUIRE_FIND_PACKAGE_Ceres=ON
cd build/wheels

# It is opened by name, and only for a camera, so auditwheel would not find it.
wheel unpack --dest opened plain/*.whl
cp --dereference "$prefix"/lib/libavdevice.so.?? opened/*/ekfsfm/
# The module that links PROJ looks for its database beside itself.
cp "$prefix/share/proj/proj.db" opened/*/ekfsfm/
wheel pack --dest-dir plain opened/*
auditwheel repair --wheel-dir repaired plain/*.whl

wheel unpack --dest bundled repaired/*.whl
python /src/tools/wheel/licences.py bundled/* ../libraries
mkdir -p /src/dist
wheel pack --dest-dir /src/dist bundled/*
du --apparent-size --summarize --si bundled/* /src/dist/*.whl

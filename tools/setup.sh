#!/usr/bin/env bash
# Installs the Debian packages of the named groups, if any is missing.
# Usage: tools/setup.sh build|python|dev|test|lint|interop|sanitizers|roots|arm64|wheel...
set -euo pipefail

small_libraries=(libeigen3-dev libgoogle-glog-dev libgflags-dev libtbb-dev libhwy-dev libfmt-dev
  nlohmann-json3-dev libturbojpeg0-dev libspng-dev libdeflate-dev libexif-dev libjpeg-dev
  libyaml-cpp-dev libpugixml-dev libgeographiclib-dev libsqlite3-dev libzimg-dev libcgal-dev
  libhowardhinnant-date-dev libutfcpp-dev libapriltag-dev libmeshoptimizer-dev)
# The wheel has lean builds of the rest.
libraries=("${small_libraries[@]}" libopencv-dev libceres-dev libheif-dev libavformat-dev
  libavcodec-dev libavutil-dev libswscale-dev libproj-dev)

packages=()
for group in "$@"; do
  case $group in
    build) packages+=(g++ cmake ninja-build pkgconf "${libraries[@]}") ;;
    arm64)
      packages+=(g++-aarch64-linux-gnu cmake ninja-build qemu-user pkgconf:arm64 libstdc++6:arm64
        "${libraries[@]/%/:arm64}" libgtest-dev:arm64 libgmock-dev:arm64 libbenchmark-dev:arm64) ;;
    roots) packages+=(mmdebstrap) ;;
    wheel)
      packages+=(g++ cmake ninja-build make nasm pkgconf dpkg-dev python3-dev python3-venv
        "${small_libraries[@]}" libzstd-dev liblzma-dev libwebp-dev libopenjp2-7-dev
        libdav1d-dev libde265-dev zlib1g-dev sqlite3) ;;
    test)
      packages+=(libgtest-dev libgmock-dev libbenchmark-dev python3 python3-venv git curl unzip file
        dpkg-dev strace ffmpeg imagemagick librsvg2-bin libimage-exiftool-perl visp-images-data)
      # Later releases keep the HEIC encoder apart.
      grep --quiet --no-messages bookworm /etc/os-release || packages+=(libheif-plugin-x265) ;;
    python) packages+=(python3-dev python3-venv git) ;;
    dev) packages+=(ccache libgtest-dev libgmock-dev libbenchmark-dev) ;;
    lint) packages+=(clang clang-format clang-tidy shellcheck python3-venv g++-aarch64-linux-gnu) ;;
    interop) packages+=(colmap blender python3-numpy chromium chromium-driver python3-venv) ;;
    sanitizers) packages+=(clang libclang-rt-dev llvm) ;;
    *)
      echo "setup.sh: there is no group '$group'" >&2
      exit 2 ;;
  esac
done

missing=()
for package in "${packages[@]}"; do
  if [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) != installed ]]; then
    missing+=("$package")
  fi
done
((${#missing[@]} > 0)) || exit 0

if ! command -v apt-get >/dev/null; then
  echo "setup.sh: this is not Debian; make sure that you have the equivalents of: ${missing[*]}" >&2
  exit 0
fi
as_root=()
((EUID == 0)) || as_root=(sudo)
echo "Installing ${missing[*]}" >&2
[[ ${missing[*]} != *:arm64* ]] || "${as_root[@]}" dpkg --add-architecture arm64
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"

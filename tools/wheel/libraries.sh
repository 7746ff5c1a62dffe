#!/usr/bin/env bash
# Builds six libraries from Debian's sources into FOLDER/prefix, with only the parts that we call.
# Debian's own builds link GPL code (x264, x265, JBIG-KIT, Poppler, CHOLMOD), X11 and curl.
# Each is Debian's newest, unless a version is given.
# Usage: tools/wheel/libraries.sh FOLDER [PACKAGE=VERSION...]
set -euo pipefail
: "${EKFSFM_ROOT:?it changes the sources of apt, so run it through tools/wheel/build.sh}"
mkdir -p "$1"
cd "$1"
shift
prefix=$PWD/prefix

with_cmake() {
  cmake -S source -B objects -G Ninja --log-level=WARNING -Wno-dev -DCMAKE_BUILD_TYPE=Release \
    "-DCMAKE_INSTALL_PREFIX=$prefix" -DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_POSITION_INDEPENDENT_CODE=ON "$@"
  cmake --build objects --parallel "$(nproc)" --target install/strip
}

# These two are under the LGPL, so they stay shared libraries that a user can replace.
build_ffmpeg() {
  local decoders=h264,hevc,libdav1d,vp8,vp9,mpeg1video,mpeg2video,mpeg4,msmpeg4v2,msmpeg4v3,h263,flv
  decoders+=,wmv1,wmv2,wmv3,vc1,theora,dvvideo,prores,dnxhd,cfhd,mjpeg,mjpegb,jpeg2000,png,gif,qtrle
  decoders+=,ffv1,huffyuv,ffvhuff,utvideo,rawvideo,v210,wrapped_avframe
  mkdir objects
  cd objects
  ../source/configure "--prefix=$prefix" --enable-shared --disable-static --disable-debug \
    --disable-programs --disable-doc --disable-network --disable-autodetect --disable-avfilter \
    --disable-swresample --disable-everything --enable-zlib --enable-libdav1d --enable-demuxers \
    --enable-parsers "--enable-decoder=$decoders" --enable-bsf=extract_extradata \
    --enable-encoder=mpeg4 --enable-muxer=mp4 --enable-protocol=file --enable-indev=v4l2
  grep --quiet 'FFMPEG_LICENSE "LGPL' config.h
  make --jobs "$(nproc)" install
}

build_libheif() {
  with_cmake -DWITH_X265=OFF -DWITH_AOM_DECODER=OFF -DWITH_AOM_ENCODER=OFF -DWITH_RAV1E=OFF \
    -DWITH_SvtEnc=OFF -DWITH_EXAMPLES=OFF -DWITH_GDK_PIXBUF=OFF -DENABLE_PLUGIN_LOADING=OFF
}

build_tiff() {
  with_cmake -Djbig=OFF -Dlerc=OFF -Dcxx=OFF -Dtiff-tools=OFF -Dtiff-tests=OFF -Dtiff-contrib=OFF \
    -Dtiff-docs=OFF
}

build_opencv() {
  local without=(1394 ADE FFMPEG GSTREAMER GTK IPP ITT JASPER JPEG LAPACK OPENCL OPENEXR PNG
    PROTOBUF QUIRC V4L VA VA_INTEL VTK)
  without=("${without[@]/#/-DWITH_}")
  # Its five-point solver needs either Eigen or LAPACK.
  with_cmake -DBUILD_LIST=core,imgproc,imgcodecs,features2d,calib3d "${without[@]/%/=OFF}" \
    -DWITH_EIGEN=ON -DWITH_TBB=ON -DBUILD_TESTS=OFF -DBUILD_PERF_TESTS=OFF -DBUILD_opencv_apps=OFF \
    -DBUILD_JAVA=OFF '-DCPU_DISPATCH=SSE4_1;AVX2'
}

build_ceres-solver() {
  with_cmake -DSUITESPARSE=OFF -DCXSPARSE=OFF -DEIGENSPARSE=OFF -DLAPACK=OFF -DCUDA=OFF -DGFLAGS=OFF \
    -DSCHUR_SPECIALIZATIONS=OFF -DBUILD_TESTING=OFF -DBUILD_EXAMPLES=OFF -DBUILD_BENCHMARKS=OFF
}

build_proj() {
  with_cmake -DENABLE_CURL=OFF -DENABLE_TIFF=OFF -DBUILD_APPS=OFF -DBUILD_TESTING=OFF
}

sed --quiet 's/^deb /deb-src /p' /etc/apt/sources.list >/etc/apt/sources.list.d/sources.list
apt-get update -qq
for package in ffmpeg libheif tiff opencv ceres-solver proj; do
  wanted=$package
  for choice in "$@"; do
    [[ $choice != "$package="* ]] || wanted=$choice
  done
  # Other sources or another recipe build it again.
  recipe=$(apt-get source -qq --print-uris "$wanted" && declare -f "build_$package" with_cmake)
  [[ ! -f $package/recipe || $(<"$package/recipe") != "$recipe" ]] || continue
  rm -rf "$package"
  mkdir "$package"
  (
    cd "$package"
    apt-get source --download-only "$wanted"
    dpkg-source --extract ./*.dsc source
    "build_$package"
  )
  echo "$recipe" >"$package/recipe"
done

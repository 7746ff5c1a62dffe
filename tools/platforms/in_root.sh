#!/usr/bin/env bash
# Runs a command in a minimal Debian root, which is made on first use and kept in build-platforms/.
# The source tree is its /src, with a build/ of the root's own, and EKFSFM_ROOT is its name.
# Needs root's rights.
# Usage: tools/platforms/in_root.sh NAME SUITE COMMAND...
set -euo pipefail
source_dir=$(cd "$(dirname "$0")/../.." && pwd)
root=$source_dir/build-platforms/roots/$1

if [[ ${EKFSFM_OWN_MOUNTS:-} != "$root" ]]; then
  if ((EUID != 0)); then
    echo "in_root.sh: entering a root needs root's rights; use sudo" >&2
    exit 1
  fi
  if [[ ! -d $root ]]; then
    "$source_dir/tools/setup.sh" roots
    mkdir -p "$(dirname "$root")"
    rm -rf "$root.part"
    mmdebstrap --quiet --variant=apt "$2" "$root.part"
    mv "$root.part" "$root"
  fi
  # Nobody else sees these mounts, and they end with the command.
  EKFSFM_OWN_MOUNTS=$root exec unshare --mount "$0" "$@"
fi
shift 2

mkdir -p "$root/src" "$root/build" "$source_dir/build"
mount --bind "$source_dir" "$root/src"
mount --bind "$root/build" "$root/src/build"
mount --types proc proc "$root/proc"
mount --rbind /dev "$root/dev"
cp /etc/resolv.conf /etc/hosts "$root/etc/"
settings=("EKFSFM_ROOT=${root##*/}" HOME=/root LANG=C.UTF-8 PATH=/usr/local/bin:/usr/sbin:/usr/bin)
# pip trusts whom this machine trusts.
if [[ -f /etc/ssl/certs/ca-certificates.crt ]]; then
  cp /etc/ssl/certs/ca-certificates.crt "$root/etc/host-certificates.crt"
  settings+=(PIP_CERT=/etc/host-certificates.crt)
fi
if [[ -n ${EKFSFM_DATA:-} ]]; then
  mkdir -p "$root/data"
  mount --bind --read-only "$EKFSFM_DATA" "$root/data"
  settings+=(EKFSFM_DATA=/data)
fi
exec chroot "$root" env --ignore-environment --chdir=/src "${settings[@]}" "$@"

#!/usr/bin/env bash
# Downloads TempleRing from Middlebury into DIR/templeRing, and checks every file's SHA-256.
# Usage: datasets/download.sh [DIR [ARCHIVE [CHECKSUMS]]]    ARCHIVE is a zip that you have already.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
target=${1:-$here}/templeRing
archive=${2:-}
checksums=$(realpath "${3:-$here/templeRing.sha256}")

fail() {
  echo "download.sh: $1" >&2
  exit 1
}

if [[ -e $target ]]; then
  (cd "$target" && sha256sum --check --quiet "$checksums") || fail "$target: it exists but is not TempleRing; move it away"
  echo "$target is complete"
  exit 0
fi

mkdir -p "$(dirname "$target")"
scratch=$(mktemp -d "$target.XXXXXX")
trap 'rm -rf "$scratch"' EXIT
if [[ -z $archive ]]; then
  archive=$scratch/templeRing.zip
  url=$(grep --only-matching 'https://[^"]*/templeRing.zip' "$here/manifest.json")
  curl --fail --location --output "$archive" "$url" || fail "$url: the download failed"
fi
unzip -q -j "$archive" -d "$scratch/files" || fail "$archive: this is not a whole zip archive"
(cd "$scratch/files" && sha256sum --check --quiet "$checksums") || fail "$archive: files are missing or differ"
mv "$scratch/files" "$target"
echo "TempleRing is in $target"

"""Adds the licences of all that an unpacked wheel bundles, and refuses a library that is not known.

Usage: licences.py UNPACKED_WHEEL LIBRARIES, where libraries.sh has built into LIBRARIES.
"""

import re
import shutil
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path
from typing import NamedTuple


class Part(NamedTuple):
    # Debian's: of the source if libraries.sh builds it, and otherwise the installed one.
    package: str
    licence: str
    # The names of its shared libraries, as a pattern. Empty if it is compiled into ours.
    files: str = ""


PARTS = [
    Part("ffmpeg", "LGPL-2.1-or-later", "av(codec|device|format|util)|swscale"),
    Part("libheif", "LGPL-3.0-or-later", "heif"),
    Part("libde265-0", "LGPL-3.0-or-later", "de265"),
    Part("libexif12", "LGPL-2.1-or-later", "exif"),
    Part("libcgal-dev", "LGPL-3.0-or-later"),
    Part("libboost1.74-dev", "BSL-1.0"),
    Part("libutfcpp-dev", "BSL-1.0"),
    Part("libeigen3-dev", "MPL-2.0"),
    Part("opencv", "Apache-2.0", "opencv_.*"),
    Part("libtbb12", "Apache-2.0", "tbb"),
    Part("libhwy-dev", "Apache-2.0"),
    Part("ceres-solver", "BSD-3-Clause"),
    Part("libgoogle-glog0v6", "BSD-3-Clause", "glog"),
    Part("libgflags2.2", "BSD-3-Clause", "gflags"),
    Part("libwebp7", "BSD-3-Clause", "webp"),
    Part("libzstd1", "BSD-3-Clause", "zstd"),
    Part("libapriltag3", "BSD-2-Clause", "apriltag"),
    Part("libdav1d6", "BSD-2-Clause", "dav1d"),
    Part("libopenjp2-7", "BSD-2-Clause", "openjp2"),
    Part("libspng0", "BSD-2-Clause", "spng"),
    Part("libturbojpeg0", "IJG AND BSD-3-Clause AND Zlib", "(turbo)?jpeg"),
    Part("tiff", "libtiff", "tiff"),
    Part("libzimg2", "WTFPL", "zimg"),
    Part("liblzma5", "public domain", "lzma"),
    Part("libsqlite3-0", "public domain", "sqlite3"),
    Part("libdeflate0", "MIT", "deflate"),
    Part("libfmt9", "MIT", "fmt"),
    Part("libmeshoptimizer2d", "MIT", "meshoptimizer"),
    Part("libgeographiclib23", "MIT", "GeographicLib"),
    Part("proj", "MIT", "proj"),
    Part("libpugixml1v5", "MIT", "pugixml"),
    Part("libunwind8", "MIT", "unwind"),
    Part("libyaml-cpp0.7", "MIT", "yaml-cpp"),
    Part("nlohmann-json3-dev", "MIT"),
    Part("libhowardhinnant-date-dev", "MIT"),
]
# Debian's notices only point to these. The LGPL's third version is an addition to the GPL's text.
TEXTS = ["Apache-2.0", "GPL-3", "LGPL-2.1", "LGPL-3", "MPL-2.0"]
INTRODUCTION = """\
ekfsfm is under the MIT licence. This wheel also holds the libraries below, each built from
the source of that name and version in Debian's archive. libraries.sh has the options of
those that are not Debian's own builds. The ones under the LGPL are shared libraries in
ekfsfm.libs/ and ekfsfm/, which you may replace. CGAL's PLY reader is a header, and is
compiled in; ekfsfm's own source is free, so you may build it with another.

Each has Debian's notice here. A notice covers the whole source, including parts that are
not in this wheel. This software is based in part on the work of the Independent JPEG Group.

"""


def unknown_libraries(wheel: Path) -> list[str]:
    known = "|".join(["ekfsfm_.*", *(part.files for part in PARTS if part.files)])
    # auditwheel adds a hash to each name.
    pattern = re.compile(rf"lib({known})(-[0-9a-f]{{8}})?\.so[.0-9]*")
    return sorted(file.name for file in wheel.rglob("lib*.so*") if not pattern.fullmatch(file.name))


def source_and_notice(package: str, libraries: Path) -> tuple[str, Path]:
    """The source's name with its version, and the file that holds its copyright notice."""
    if (built := libraries / package / "source" / "debian").exists():
        name, version = (built / "changelog").read_text().split()[:2]
        return f"{name} {version.strip('()')}", built / "copyright"
    query = ["dpkg-query", "--show", "--showformat=${source:Package} ${source:Version}", package]
    return subprocess.check_output(query, text=True), Path("/usr/share/doc", package, "copyright")


def main(wheel: Path, libraries: Path) -> None:
    if unknown := unknown_libraries(wheel):
        sys.exit(f"licences.py: check the licence of {', '.join(unknown)}, and add it to PARTS")
    (metadata,) = wheel.glob("*.dist-info")
    folder = metadata / "licenses" / "bundled"
    folder.mkdir(parents=True)
    rows = []
    for part in PARTS:
        source, notice = source_and_notice(part.package, libraries)
        shutil.copy(notice, folder / f"{source.split()[0]}.copyright")
        rows.append(f"{source}: {part.licence}\n")
    nanobind = distribution("nanobind")
    (text,) = (file for file in nanobind.files or [] if file.match("*.dist-info/licenses/LICENSE"))
    (folder / "nanobind.copyright").write_text(text.read_text())
    rows.append(f"nanobind {nanobind.version}, from PyPI: BSD-3-Clause\n")
    for name in TEXTS:
        shutil.copy(Path("/usr/share/common-licenses", name), folder)
    shutil.copy(Path(__file__).with_name("libraries.sh"), folder)
    (folder / "README").write_text(INTRODUCTION + "".join(rows))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

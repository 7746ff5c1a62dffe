"""Checks that includes run one way, between layers and folders. Usage: check_layers.py [ROOT]"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

# Each may include its own headers and those of the layers before it.
LAYERS = ["pose", "sfm", "io", "tools", "tests"]
# The same for the folders of sfm/.
FLOORS = [
    "include",
    "util",
    "baselines",
    "features",
    "scene",
    "matching",
    "two_view",
    "optim",
    "graph",
    "backend",
    "frontend",
    "dense",
    "objects",
    "pipelines",
]
# Libraries, by how their headers' paths begin, and the places that may include them.
CONFINED = {
    "ceres/": ("io/evaluation/robust_alignment_ceres.cc",),
    "tbb/": ("sfm/util/parallel.cc", "tools/"),
    "oneapi/": ("sfm/util/parallel.cc", "tools/"),
    "gflags/": ("tools/", "tests/"),
    "nanobind/": ("tools/python/",),
}
INCLUDE = re.compile(r'\s*#\s*include\s*(["<])([^">]+)')


def real_path(header: str) -> str:
    """From the root, if the header is one of ours."""
    if header.startswith("ekfsfm/"):
        return f"{header.split('/')[1]}/include/{header}"
    return header


def is_public(path: str) -> bool:
    return path.split("/")[1:3] == ["include", "ekfsfm"]


def library_fault(source: str, header: str) -> str | None:
    for prefix, places in CONFINED.items():
        if header.startswith(prefix) and not source.startswith(places):
            return f"only {' and '.join(places)} may use this library"
    is_standard = "/" not in header and "." not in header
    if source.startswith("pose/") and not (is_standard or header.startswith("Eigen/")):
        return "pose/ needs only Eigen"
    return None


def own_fault(root: Path, source: str, header: str) -> str | None:
    path = real_path(header)
    layer = path.split("/")[0]
    if is_public(header):
        return "a public header is included as it is installed, from ekfsfm/"
    if layer not in LAYERS or ".." in path.split("/"):
        return "a private header is included by its path from the root"
    if not (root / path).is_file() and not (root / f"{path}.in").is_file():
        return "there is no such header"
    if LAYERS.index(layer) > LAYERS.index(source.split("/")[0]):
        return f"{layer}/ is a later layer"
    if layer == "sfm" and source.startswith("sfm/"):
        own, used = source.split("/")[1], path.split("/")[1]
        if own not in FLOORS or used not in FLOORS:
            return "every file of sfm/ belongs on one of its floors"
        if FLOORS.index(used) > FLOORS.index(own):
            return f"sfm/{used}/ is a higher floor"
    leaves_bindings = source.startswith("tools/python/") and not path.startswith("tools/python/")
    is_outsider = is_public(source) or source.startswith("tools/examples/") or leaves_bindings
    if is_outsider and not is_public(path):
        return "it is not installed"
    return None


def includes_in(file: Path) -> Iterator[tuple[int, str, bool]]:
    """Each one's line and header, and whether that is ours."""
    for number, line in enumerate(file.read_text().splitlines(), 1):
        if found := INCLUDE.match(line):
            opening, header = found.groups()
            yield number, header, opening == '"' or header.split("/")[0] in [*LAYERS, "ekfsfm"]


def faults_in(root: Path, sources: list[Path]) -> Iterator[str]:
    # By folder, and by the folder that it uses: one of the includes.
    uses: dict[str, dict[str, str]] = defaultdict(dict)
    for file in sources:
        source = file.relative_to(root).as_posix()
        for number, header, is_ours in includes_in(file):
            place = f"{source}:{number}: {header}"
            folder, used = source.rpartition("/")[0], real_path(header).rpartition("/")[0]
            fault = own_fault(root, source, header) if is_ours else library_fault(source, header)
            if fault:
                yield f"{place}: {fault}"
            elif is_ours and used != folder:
                uses[folder].setdefault(used, place)
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as error:
        for used, folder in pairwise(error.args[1]):
            yield f"{uses[folder][used]}: {folder}/ and {used}/ are in a cycle of includes"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    files = [file for layer in LAYERS for file in sorted((root / layer).rglob("*"))]
    sources = [file for file in files if file.suffix in (".cc", ".h")]
    faults = list(faults_in(root, sources))
    if not sources:
        faults.append(f"{root}: there are no sources")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

"""Checks that includes run one way between the layers. Usage: check_layers.py [ROOT]"""

import re
import sys
from collections.abc import Iterator
from pathlib import Path

# Each may include its own headers and those of the layers before it.
LAYERS = ["pose", "sfm", "io", "tools", "tests"]
# Libraries, by how their headers' paths begin, and the places that may include them.
CONFINED = {
    "ceres/": ("io/evaluation/robust_alignment_ceres.cc",),
    "tbb/": ("sfm/parallel.cc", "tools/"),
    "oneapi/": ("sfm/parallel.cc", "tools/"),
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
    leaves_bindings = source.startswith("tools/python/") and not path.startswith("tools/python/")
    is_outsider = is_public(source) or source.startswith("tools/examples/") or leaves_bindings
    if is_outsider and not is_public(path):
        return "it is not installed"
    return None


def faults_in(root: Path, file: Path) -> Iterator[str]:
    source = file.relative_to(root).as_posix()
    for number, line in enumerate(file.read_text().splitlines(), 1):
        if not (found := INCLUDE.match(line)):
            continue
        opening, header = found.groups()
        is_ours = opening == '"' or header.split("/")[0] in [*LAYERS, "ekfsfm"]
        if fault := own_fault(root, source, header) if is_ours else library_fault(source, header):
            yield f"{source}:{number}: {header}: {fault}"


def main() -> int:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    files = [file for layer in LAYERS for file in sorted((root / layer).rglob("*"))]
    sources = [file for file in files if file.suffix in (".cc", ".h")]
    faults = [fault for file in sources for fault in faults_in(root, file)]
    if not sources:
        faults.append(f"{root}: there are no sources")
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

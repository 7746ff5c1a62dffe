#!/usr/bin/env python3
"""How much of each field capture is in one model, and how far that is from its reference."""

import argparse
import json
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, print_table, read_summary, reconstruct


def natural_key(path: Path) -> list[int | str]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", path.name.lower())]


def measure(folder: Path, entry: dict[str, Any], work: Path) -> list[str]:
    """The images are renamed by their index, which is how the reference knows them."""
    images = sorted((folder / entry.get("images", "images")).iterdir(), key=natural_key)
    (work / "images").mkdir()
    for index, image in enumerate(images):
        (work / "images" / f"{index:05}{image.suffix}").symlink_to(image.resolve())
    camera = ["--camera", ",".join(map(str, entry["camera"]))] if "camera" in entry else []
    reconstruct(work, work / "images", "--ground-truth", folder / "reference.tum", *camera)
    summary = read_summary(work / "result")
    errors, reference = summary["errors"], np.loadtxt(folder / "reference.tum")
    is_compared = np.isin(reference[:, 0], [frame["time"] for frame in errors["frames"]])
    extent = np.ptp(reference[is_compared, 1:4], axis=0).max()
    return [
        folder.name,
        f"{summary['models'][0]['frames']} of {len(images)}",
        str(len(summary["models"])),
        f"{100 * errors['position_rmse'] / extent:.2g} %",
        "" if entry.get("positions_only") else f"{errors['rotation_rmse_deg']:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="the folder that holds the captures")
    root = parser.parse_args().root
    rows = []
    for name, entry in json.loads((ROOT / "datasets/manifest.json").read_text())["field"].items():
        if "reference" in entry:
            with tempfile.TemporaryDirectory() as scratch:
                rows.append(measure(root / name, entry, Path(scratch)))
    print_table(["Capture", "In the largest model", "Models", "Position", "Rotation °"], rows)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""What each part of the filter gives: the error without it, over the error with all of them."""

import argparse
import json
import shutil
import subprocess
import tempfile
from pathlib import Path
from statistics import geometric_mean

from harness import PROGRAM, Sequence, footage_of, load_sequences, print_table

WITHOUT = {
    "No motion prior": "no-prior",
    "No learned noise": "no-learned-noise",
    "No point covariances": "no-point-covariances",
    "No robust loss": "no-robust-loss",
    "None of the four": "plain",
    "MLPnP": "mlpnp",
}
# Any small change moves a single run's error by a tenth or so. Other first frames average that out.
STARTS = range(4)

# Of the positions, and of the rotations from one frame to the next.
Errors = tuple[float, float]


def errors_of(sequence: Sequence, images: Path, method: str, start: int) -> Errors | None:
    """None unless every frame is in one model."""
    out = images.with_name("result")
    shutil.rmtree(out, ignore_errors=True)
    command: list[str | Path] = [PROGRAM, "reconstruct", images, "--out", out, "--refine", "none"]
    command += ["--camera", sequence.camera_flag(), "--registration", method]
    command += ["--first", sequence.images[start].name, "--ground-truth", sequence.truth]
    if subprocess.run(command, capture_output=True, check=False).returncode != 0:
        return None
    errors = json.loads((out / "summary.json").read_text())["errors"]
    if errors["matched"] < len(sequence.images) - start:
        return None
    return errors["position_rmse"], errors["relative_rotation_rmse_deg"]


def cell(runs: list[Errors | None], whole: list[Errors | None]) -> str:
    pairs = [(run, base) for run, base in zip(runs, whole, strict=True) if run and base]
    ratios = [geometric_mean(a[k] / b[k] for a, b in pairs) for k in range(2 if pairs else 0)]
    split = f", {len(runs) - len(pairs)} split" if len(pairs) < len(runs) else ""
    return " / ".join(f"{ratio:.2f}" for ratio in ratios) + split


def measure(sequence: Sequence, work: Path) -> list[str]:
    images = sequence.copy_images(work / "images")
    whole, *others = (
        [errors_of(sequence, images, method, start) for start in STARTS]
        for method in ("ekfpnp", *WITHOUT.values())
    )
    return [sequence.name, *(cell(runs, whole) for runs in others)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequences", nargs="*", help="names from datasets/manifest.json")
    parser.add_argument("--footage", type=Path, help="640x480 JPEG frames of a further video")
    parser.add_argument("--focal", type=float, default=500, help="of those frames, in pixels")
    parser.add_argument("--truth", type=Path, help="the poses of those frames")
    args = parser.parse_args()
    if bool(args.footage) != bool(args.truth):
        parser.error("--footage and --truth go together")
    sequences = load_sequences(args.sequences)
    if args.footage:
        sequences.append(footage_of(args.footage, args.truth, args.focal))
    rows = []
    for sequence in sequences:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(measure(sequence, Path(scratch)))
    print_table(["Sequence", *WITHOUT], rows)


if __name__ == "__main__":
    main()

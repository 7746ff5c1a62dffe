#!/usr/bin/env python3
"""Position RMSE in mm on the real sequences: by method, over five seeds, and reversed."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import PROGRAM, Sequence, load_sequences, print_table, score

METHODS = {
    "Default": [],
    "`--refine none`": ["--refine", "none"],
    "MLPnP": ["--registration", "mlpnp"],
    "MLPnP, `--refine none`": ["--registration", "mlpnp", "--refine", "none"],
}


def reconstruct(sequence: Sequence, images: Path, flags: list[str]) -> Path:
    out = images.with_name("result")
    shutil.rmtree(out, ignore_errors=True)
    command: list[str | Path] = [
        PROGRAM,
        "reconstruct",
        images,
        "--camera",
        sequence.camera_flag(),
        "--out",
        out,
    ]
    subprocess.run([*command, *flags], capture_output=True, check=False)
    return out


def error_mm(sequence: Sequence, estimate: Path) -> float:
    """Infinite unless every frame is in the largest model."""
    accuracy = score(estimate, sequence.truth)
    return accuracy.position * 1e3 if accuracy.registered == len(sequence.images) else float("inf")


def reversed_error_mm(sequence: Sequence, work: Path) -> float:
    images = work / "reversed"
    images.mkdir()
    names = {f"{i:04}{image.suffix}": image for i, image in enumerate(reversed(sequence.images))}
    for name, image in names.items():
        shutil.copyfile(image, images / name)
    model = reconstruct(sequence, images, ["--model-format", "text"]) / "sparse" / "0"
    if not model.exists():
        return float("inf")
    # The truth knows the images by their own names.
    lines = [line.rpartition(" ") for line in (model / "images.txt").read_text().splitlines()]
    (model / "images.txt").write_text(
        "".join(
            f"{head} {names[last].name if last in names else last}\n" for head, _, last in lines
        )
    )
    return error_mm(sequence, model)


def measure(sequence: Sequence, work: Path) -> list[str]:
    images = sequence.copy_images(work / "images")

    def error(flags: list[str]) -> float:
        return error_mm(sequence, reconstruct(sequence, images, flags) / "sparse" / "0")

    by_method = [error(flags) for flags in METHODS.values()]
    worst_seed = max(by_method[0], *(error(["--seed", str(seed)]) for seed in range(1, 5)))
    return [
        sequence.name,
        *(f"{mm:.3g}" for mm in (*by_method, worst_seed, reversed_error_mm(sequence, work))),
    ]


def main() -> None:
    rows = []
    for sequence in load_sequences(sys.argv[1:]):
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(measure(sequence, Path(scratch)))
    print_table(["Sequence", *METHODS, "Worst of 5 seeds", "Reversed"], rows)


if __name__ == "__main__":
    main()

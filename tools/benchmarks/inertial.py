#!/usr/bin/env python3
"""Measures what --imu costs, on captures in which `--imu auto` finds a log."""

import argparse
import tempfile
from pathlib import Path
from statistics import median

from harness import print_table, read_summary, reconstruct

ROUNDS = 9


def measure(capture: Path, work: Path) -> list[str]:
    ratios = []
    # Back to back, so that a machine whose speed drifts treats both alike.
    for _ in range(ROUNDS):
        without = reconstruct(work, capture).seconds
        ratios.append(reconstruct(work, capture, "--imu", "auto").seconds / without)
    imu = read_summary(work / "result")["imu"]
    if not imu["used"]:
        raise SystemExit(f"{capture}: the IMU was not used: {imu['reason']}")
    return [capture.name, f"{median(ratios):.2f} ({min(ratios):.2f}–{max(ratios):.2f})"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("captures", nargs="+", type=Path)
    with tempfile.TemporaryDirectory() as work:
        rows = [measure(capture, Path(work)) for capture in parser.parse_args().captures]
    print_table(["Capture", "Time with the IMU over time without"], rows)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Measures how the whole program scales with threads, instruction set and sequence length."""

import os
import statistics
import tempfile
from pathlib import Path

from harness import PROGRAM, Cost, load_sequences, print_table, read_summary, run_kernels, timed


def reconstruct(work: Path, *words: str | Path, runs: int = 3) -> Cost:
    command = [PROGRAM, "reconstruct", *words, "--out", work / "result", "--overwrite"]
    costs = [timed(command, work / "log") for _ in range(runs)]
    return Cost(
        statistics.median(cost.seconds for cost in costs), max(cost.peak_mb for cost in costs)
    )


def print_real_sequences(work: Path) -> None:
    rows = []
    for sequence in load_sequences(["temple19", "tsukuba", "fountain-P11"]):
        images = sequence.copy_images(work / sequence.name)
        words: list[str | Path] = [images, "--camera", sequence.camera_flag()]
        one = reconstruct(work, *words, "--threads", "1")
        latency = read_summary(work / "result")["latency_ms"]
        two = reconstruct(work, *words, "--threads", "2")
        os.environ["EKFSFM_SIMD"] = "avx2"
        avx2 = reconstruct(work, *words, "--threads", "2")
        del os.environ["EKFSFM_SIMD"]
        rows.append(
            [
                sequence.name,
                f"{two.seconds:.2f}",
                f"{one.seconds / two.seconds:.2f}",
                f"{avx2.seconds / two.seconds:.2f}",
                f"{latency['median']:.0f}",
                f"{latency['p99']:.0f}",
            ]
        )
        if sequence.name == "tsukuba":
            sift = run_kernels("OpenCvSiftOnEveryFrame", images)["OpenCvSiftOnEveryFrame"].seconds
            print(f"cv::SIFT alone on tsukuba: {sift:.1f} s, {sift / two.seconds:.1f} times ours\n")
    print_table(
        ["Sequence", "Seconds", "One thread ×", "AVX2 ×", "Latency ms, median", "99th percentile"],
        rows,
    )


def print_lengths(work: Path) -> None:
    rows = []
    for frames in (500, 1000, 5000):
        folder = work / str(frames)
        timed(
            [
                PROGRAM,
                "demo",
                "--scene",
                "loop",
                "--frames",
                str(frames),
                "--render-only",
                "--out",
                folder,
            ],
            work / "log",
        )
        cost = reconstruct(
            work, folder / "scene", "--ground-truth", folder / "scene" / "groundtruth.txt", runs=1
        )
        summary = read_summary(work / "result")
        errors = summary["errors"]
        rows.append(
            [
                f"{errors['matched']}/{frames}",
                f"{cost.seconds:.1f}",
                f"{cost.peak_mb:.0f}",
                str(summary["counts"]["loops"]),
                f"{100 * errors['position_rmse'] / errors['path_length']:.4f}",
            ]
        )
    print_table(
        ["Frames", "Seconds", "Peak MB", "Loops closed", "Position RMSE, % of the path"], rows
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print_real_sequences(Path(scratch))
        print_lengths(Path(scratch))


if __name__ == "__main__":
    main()

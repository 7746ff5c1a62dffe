#!/usr/bin/env python3
"""Measures how the whole program scales with threads and instruction set."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from harness import (
    load_sequences,
    print_table,
    read_summary,
    reconstruct,
    run_kernels,
)

ROUNDS = 7


@dataclass
class Round:
    """Runs made back to back, so that a machine whose speed drifts treats them alike."""

    one_thread: float
    two_threads: float
    avx2: float
    latency_ms: dict[str, float]


def run_round(work: Path, *words: str | Path) -> Round:
    one = reconstruct(work, *words, "--threads", "1")
    latency = read_summary(work / "result")["latency_ms"]
    two = reconstruct(work, *words, "--threads", "2")
    os.environ["EKFSFM_SIMD"] = "avx2"
    avx2 = reconstruct(work, *words, "--threads", "2")
    del os.environ["EKFSFM_SIMD"]
    return Round(one.seconds, two.seconds, avx2.seconds, latency)


def print_real_sequences(work: Path) -> None:
    rows = []
    for sequence in load_sequences([]):
        images = sequence.copy_images(work / sequence.name)
        rounds = [
            run_round(work, images, "--camera", sequence.camera_flag()) for _ in range(ROUNDS)
        ]
        seconds = median(r.two_threads for r in rounds)
        speed_ups = [r.one_thread / r.two_threads for r in rounds]
        rows.append(
            [
                sequence.name,
                f"{seconds:.2f}",
                f"{median(speed_ups):.2f} ({min(speed_ups):.2f}–{max(speed_ups):.2f})",
                f"{median(r.avx2 / r.two_threads for r in rounds):.2f}",
                f"{median(r.latency_ms['median'] for r in rounds):.0f}",
                f"{median(r.latency_ms['p99'] for r in rounds):.0f}",
            ]
        )
        if sequence.name == "tsukuba":
            sift = run_kernels("OpenCvSiftOnEveryFrame", images)["OpenCvSiftOnEveryFrame"].seconds
            print(f"cv::SIFT alone on tsukuba: {sift:.1f} s, {sift / seconds:.1f} times ours\n")
    print_table(
        ["Sequence", "Seconds", "One thread ×", "AVX2 ×", "Latency ms, median", "99th percentile"],
        rows,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print_real_sequences(Path(scratch))


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Times the filter, SIFT and the matcher against their peers, on one thread."""

import tempfile
import time
from pathlib import Path

import numpy as np
import poselib
from harness import load_sequences, print_table, run_kernels

# The confidence and threshold of cv::solvePnPRansac, and no more trials than those need.
EQUAL_CONFIDENCE = {
    "success_prob": 0.99,
    "max_reproj_error": 8.0,
    "min_iterations": 1,
    "dyn_num_trials_mult": 1.0,
}


def poselib_seconds(
    options: dict[str, float], points: int = 200, wrong_share: float = 0.3, frames: int = 200
) -> float:
    """On matches like those of the C++ benchmark."""
    random = np.random.default_rng(1)
    camera = {"model": "PINHOLE", "width": 640, "height": 480, "params": [800, 800, 320, 240]}
    total = 0.0
    for _ in range(frames):
        world = random.uniform([-2, -2, 6], [2, 2, 10], (points, 3))
        pixels = 800 * world[:, :2] / world[:, 2:] + [320, 240] + random.normal(0, 1, (points, 2))
        wrong = random.random(points) < wrong_share
        pixels[wrong] = random.uniform([0, 0], [640, 480], (wrong.sum(), 2))
        start = time.perf_counter()
        poselib.estimate_absolute_pose(pixels, world, camera, options)
        total += time.perf_counter() - start
    return total / frames


def print_filter() -> None:
    kernels = run_kernels("FilterUpdate|OpenCvPnpRansac")
    rows = []
    for count in (10, 100, 1000, 10000):
        kernel = kernels[f"FilterUpdate/{count}/0"]
        allocations = kernel.counters["allocations"]
        rows.append(
            [
                str(count),
                f"{kernel.seconds * 1e6:.0f}",
                f"{kernel.seconds * 1e9 / count:.0f}",
                f"{allocations:.0f}",
            ]
        )
    print_table(["Points", "µs per update", "ns per point", "Allocations"], rows)

    ours = kernels["FilterUpdate/200/30"].seconds
    times = {
        "EKFPnP": ours,
        "`cv::solvePnPRansac`": kernels["OpenCvPnpRansac/200/30"].seconds,
        "PoseLib at the same confidence": poselib_seconds(EQUAL_CONFIDENCE),
        "PoseLib with its defaults": poselib_seconds({}),
    }
    print_table(
        ["200 points, 30 % wrong", "µs", "× EKFPnP"],
        [[name, f"{t * 1e6:.0f}", f"{t / ours:.1f}"] for name, t in times.items()],
    )


def print_image_kernels(images: Path) -> None:
    kernels = run_kernels("OurSift|OpenCvSift$|Matcher", images)
    for job, quality in (
        ("Sift", ["features", "repeatability", "correct_share", "median_error"]),
        ("Matcher", []),
    ):
        peer = kernels[f"OpenCv{job}"].seconds
        rows = [
            [
                kernel.label or "OpenCV",
                f"{kernel.seconds * 1e3:.1f}",
                f"{peer / kernel.seconds:.1f}",
            ]
            + [f"{kernel.counters[key]:.4g}" for key in quality]
            for name, kernel in kernels.items()
            if job in name
        ]
        print_table([job, "ms", "Speed-up", *quality], rows)


def main() -> None:
    print_filter()
    with tempfile.TemporaryDirectory() as scratch:
        print_image_kernels(load_sequences(["temple19"])[0].copy_images(Path(scratch)))


if __name__ == "__main__":
    main()

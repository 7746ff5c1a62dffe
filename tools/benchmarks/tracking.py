#!/usr/bin/env python3
"""Tracks the rendered box video with each method, and compares error, jitter and time."""

import json
import os
import statistics
import subprocess
import tempfile
from pathlib import Path

from harness import PROGRAM, print_table, read_summary, run_kernels, timed

METHODS = {
    "Default": [],
    "`--preset paper`": ["--preset", "paper"],
    "MLPnP on its tracks": ["--preset", "paper", "--registration", "mlpnp"],
    "CEPPnP on its tracks": ["--preset", "paper", "--registration", "ceppnp"],
}
# The board that hides the box comes into view after this frame.
LAST_CLEAR_FRAME = 330


def errors_up_to(last_frame: float, result: Path, truth: Path) -> list[str]:
    lines = (result / "trajectory.tum").read_text().splitlines()[1:]
    part = result / "part.tum"
    part.write_text("\n".join(line for line in lines if float(line.split()[0]) <= last_frame))
    command: list[str | Path] = [
        PROGRAM,
        "evaluate",
        part,
        "--ground-truth",
        truth,
        "--align",
        "none",
        "--json",
    ]
    errors = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    keys = (
        "paper_rotation_mean_deg",
        "paper_translation_mean_percent",
        "relative_rotation_rmse_deg",
    )
    return [f"{errors[key]:.3f}" for key in keys]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        work, scene = Path(scratch), Path(scratch, "scene")
        timed([PROGRAM, "demo", "--scene", "box", "--out", work], work / "log")
        track: list[str | Path] = [
            PROGRAM,
            "track",
            scene / "images",
            "--box",
            "24,18,9",
            "--no-overlay",
            "--threads",
            "1",
        ]
        track += ["--corners", scene / "corners.txt", "--camera", scene / "K.txt"]
        rows = []
        for index, (name, flags) in enumerate(METHODS.items()):
            result = work / str(index)
            cost = timed([*track, "--out", result, *flags], work / "log")
            frames = read_summary(result)["frames"]
            lost = [frame["time"] for frame in frames if frame["fate"] == "lost"]
            truth = scene / "groundtruth.txt"
            rows.append(
                [
                    name,
                    *errors_up_to(LAST_CLEAR_FRAME, result, truth),
                    f"{lost[0]:.0f}–{lost[-1]:.0f}" if lost else "none",
                    *errors_up_to(len(frames), result, truth)[:2],
                ]
            )
            if not flags:
                points = int(
                    statistics.mean(frame["inliers"] for frame in frames if "inliers" in frame)
                )
                os.environ["EKFSFM_KLT_POINTS"] = str(points)
                plain = run_kernels("DecodeAndPlainKlt", scene / "images")[
                    "DecodeAndPlainKlt"
                ].seconds
                ratio = cost.seconds / plain
                print(f"{ratio:.2f} times decoding and plain KLT on {points} points\n")
    print_table(
        ["Method", "Rotation °", "Translation %", "Jitter °", "Frames lost", "Whole video °", "%"],
        rows,
    )


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Measures speed, latency and memory against a release, COLMAP and FFmpeg, in one run."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from harness import (
    PROGRAM,
    ROOT,
    Cost,
    Sequence,
    load_sequences,
    print_table,
    read_summary,
    reconstruct,
    score,
    timed,
)
from peers import run_colmap

RELEASE = "ab9b477"
ROUNDS = 5
FRAME_RATE = 30
FFMPEG = ["ffmpeg", "-nostdin", "-v", "error", "-y"]
CORRIDOR_CAMERA = "500,500,319.5,239.5"

Rows = Iterator[list[str]]


@dataclass
class Inputs:
    work: Path
    # 640x480 JPEG frames, with the principal point in the middle.
    footage: Path | None
    focal: float

    def once(self, name: str, make: Callable[[Path], object]) -> Path:
        """What an earlier run has finished making is used again."""
        path = self.work / name
        if not path.with_suffix(".done").exists():
            make(path)
            path.with_suffix(".done").touch()
        return path

    def corridor(self, frames: int) -> Path:
        words = ["demo", "--scene", "loop", "--frames", str(frames), "--render-only", "--overwrite"]
        return (
            self.once(
                f"loop{frames}",
                lambda out: timed([PROGRAM, *words, "--out", out], self.work / "log"),
            )
            / "scene"
        )

    def release(self) -> Path:
        def build(folder: Path) -> None:
            folder.mkdir(exist_ok=True)
            archive = folder / "source.tar"
            commands: list[list[str | Path]] = [
                ["git", "-C", ROOT, "archive", "-o", archive, RELEASE],
                ["tar", "-xf", archive, "-C", folder],
                ["cmake", "-S", folder, "-B", folder / "b", "-GNinja"],
                ["ninja", "-C", folder / "b", "ekfsfm"],
            ]
            for command in commands:
                timed(command, self.work / "log")

        return self.once("release", build) / "b" / "ekfsfm"

    def video(self, width: int, height: int) -> Path:
        frames = self.footage or self.corridor(300) / "images"
        words = [*FFMPEG, "-r", str(FRAME_RATE), "-pattern_type", "glob", "-i", f"{frames}/*.jpg"]
        words += ["-vf", f"scale={width}:-2,crop={width}:{height}", "-pix_fmt", "yuv420p"]
        words += ["-c:v", "libx264", "-preset", "veryfast" if height > 1080 else "medium"]
        return self.once(f"{height}p.mp4", lambda out: timed([*words, out], self.work / "log"))


def in_turns(work: Path, peer: list[str | Path], *words: str | Path) -> tuple[float, Cost]:
    """The peer's time over ours, and our cost: medians of pairs that are run back to back."""
    pairs = [(timed(peer, work / "log"), reconstruct(work, *words)) for _ in range(ROUNDS)]
    ours = Cost(median(p[1].seconds for p in pairs), max(p[1].peak_mb for p in pairs))
    return median(theirs.seconds / own.seconds for theirs, own in pairs), ours


def describe(cost: Cost) -> str:
    return f"{cost.seconds:.2f} s, {cost.peak_mb:.0f} MB"


def against_colmap(work: Path, sequence: Sequence, images: Path) -> list[float]:
    """A machine's speed drifts during so long a run, so ours is timed before and after each."""

    def ours() -> list[float]:
        words: list[str | Path] = [images, "--camera", sequence.camera_flag()]
        return [reconstruct(work, *words).seconds for _ in range(ROUNDS)]

    ratios = []
    for _ in range(ROUNDS):
        before = ours()
        with tempfile.TemporaryDirectory() as scratch:
            colmap = run_colmap(sequence, images, Path(scratch))["colmap"].seconds
        ratios.append(colmap / median(before + ours()))
    return ratios


def sequences(inputs: Inputs) -> Rows:
    ratios = []
    for sequence in load_sequences([]):
        images = sequence.copy_images(inputs.work / sequence.name)
        words: list[str | Path] = [images, "--camera", sequence.camera_flag()]
        peer = [
            inputs.release(),
            "reconstruct",
            *words,
            "--out",
            inputs.work / "old",
            "--overwrite",
        ]
        ratio, cost = in_turns(inputs.work, peer, *words)
        ratios.append(ratio)
        yield [f"{sequence.name}: the release's time over ours", f"{ratio:.2f}", describe(cost)]
        if sequence.name == "temple19":
            ratios_to_colmap = against_colmap(inputs.work, sequence, images)
            yield [
                "temple19: COLMAP's time over ours",
                f"{median(ratios_to_colmap):.0f}",
                f"{min(ratios_to_colmap):.0f} to {max(ratios_to_colmap):.0f}",
            ]
    yield ["Geometric mean against the release", f"{geometric_mean(ratios):.2f}", ""]


def python(inputs: Inputs) -> Rows:
    """The call alone, and a whole process with the interpreter's start and the imports."""
    script = f"""
import sys, time
sys.path.insert(0, "{PROGRAM.parent / "python"}")
import ekfsfm
start = time.perf_counter()
ekfsfm.reconstruct(sys.argv[1], sys.argv[2], out=sys.argv[3], overwrite=True)
open(sys.argv[4], "w").write(str(time.perf_counter() - start))
"""
    seconds = inputs.work / "seconds"

    def ratios(images: Path, camera: str, rounds: int) -> tuple[float, float]:
        """Each round of Python is set against the mean of the program's before and after it."""
        words: list[str | Path] = [images, camera, inputs.work / "result", seconds]
        before = reconstruct(inputs.work, images, "--camera", camera).seconds
        calls, processes = [], []
        for _ in range(rounds):
            whole = timed([sys.executable, "-c", script, *words], inputs.work / "log").seconds
            after = reconstruct(inputs.work, images, "--camera", camera).seconds
            calls.append(2 * float(seconds.read_text()) / (before + after))
            processes.append(2 * whole / (before + after))
            before = after
        return median(calls), median(processes)

    # A few hundredths are at stake, and runs this short vary by more.
    short = [
        ratios(sequence.copy_images(inputs.work / sequence.name), sequence.camera_flag(), 11)
        for sequence in load_sequences([])
    ]
    corridor = inputs.corridor(1000)
    long = ratios(corridor / "images", str(corridor / "K.txt"), ROUNDS)
    for i, name in enumerate(("reconstruct()", "a whole Python process")):
        each = [pair[i] for pair in short]
        spread = f"{min(each):.2f} to {max(each):.2f}; {long[i]:.2f} on 1,000 frames"
        yield [f"Time of {name} over the program's", f"{geometric_mean(each):.2f}", spread]


def videos(inputs: Inputs) -> Rows:
    for width, height in ((1920, 1080), (3840, 2160)):
        video = inputs.video(width, height)
        focal = inputs.focal * width / 640
        camera = f"{focal},{focal},{(width - 1) / 2},{(height - 1) / 2}"
        decode: list[str | Path] = [*FFMPEG, "-i", video, "-f", "null", "-"]
        ratio, cost = in_turns(inputs.work, decode, video, "--camera", camera)
        yield [
            f"{height}p: our time over FFmpeg's",
            f"{1 / ratio:.2f}",
            f"{describe(cost)}, {describe_model(read_summary(inputs.work / 'result'))}",
        ]


def describe_model(summary: Any) -> str:
    counts = summary["counts"]
    return f"{summary['models'][0]['frames']}/{counts['frames']} frames, {counts['loops']} loops"


def by_frame(tum: str) -> dict[int, str]:
    rows = [line.split(" ", 1) for line in tum.splitlines() if not line.startswith("#")]
    return {round(FRAME_RATE * float(time)): pose for time, pose in rows}


def live(inputs: Inputs) -> Rows:
    scene, result = inputs.corridor(1000), inputs.work / "result"

    def error(poses: dict[int, str]) -> float:
        file = inputs.work / "poses.tum"
        file.write_text("".join(f"{frame} {pose}\n" for frame, pose in poses.items()))
        return score(file, scene / "groundtruth.txt").position

    def stream(mode: str) -> tuple[dict[int, str], float]:
        """The poses that are printed, and the model's error."""
        source: list[str | Path] = [*FFMPEG, *(["-re"] if mode == "on" else [])]
        source += ["-framerate", str(FRAME_RATE), "-i", scene / "images" / "%06d.jpg"]
        source += ["-vf", "scale=out_range=pc", "-pix_fmt", "yuvj420p", "-f", "yuv4mpegpipe", "-"]
        command: list[str | Path] = [PROGRAM, "reconstruct", "-", "--camera", CORRIDOR_CAMERA]
        command += ["--live", mode, "--out", result, "--overwrite"]
        with subprocess.Popen(source, stdout=subprocess.PIPE) as camera:
            done = subprocess.run(
                command, stdin=camera.stdout, capture_output=True, text=True, check=True
            )
        return by_frame(done.stdout), error(by_frame((result / "trajectory.tum").read_text()))

    usual, usual_error = stream("off")
    printed, live_error = stream("on")
    summary = read_summary(result)
    latency = summary["latency_ms"]
    yield [
        "Live: 99th percentile of the latency over its median",
        f"{latency['p99'] / latency['median']:.2f}",
        f"{latency['p99']:.1f} and {latency['median']:.1f} ms, {describe_model(summary)}",
    ]
    yield ["Live: the model's error over the default's", f"{live_error / usual_error:.2f}", ""]
    same_frames = {frame: pose for frame, pose in usual.items() if frame in printed}
    yield [
        "Live: the printed poses' error over the default's",
        f"{error(printed) / error(same_frames):.2f}",
        f"{len(printed)} poses against {len(usual)}",
    ]


def lengths(inputs: Inputs) -> Rows:
    def run(frames: int) -> tuple[Cost, str]:
        scene = inputs.corridor(frames)
        cost = reconstruct(inputs.work, scene, "--ground-truth", scene / "groundtruth.txt")
        summary = read_summary(inputs.work / "result")
        percent = 100 * summary["errors"]["position_rmse"] / summary["errors"]["path_length"]
        return (
            cost,
            f"{describe(cost)}, {describe_model(summary)}, error {percent:.3f} % of the path",
        )

    # The short one on both sides of the long one, since a machine's speed drifts.
    frames = (2000, 20000, 2000)
    runs = [run(count) for count in frames]
    short = (runs[0][0].seconds + runs[2][0].seconds) / 2
    for count, (cost, outcome) in zip(frames, runs, strict=True):
        yield [f"{count} frames: time over that of 2000", f"{cost.seconds / short:.1f}", outcome]


PARTS = {part.__name__: part for part in (sequences, python, videos, live, lengths)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}")
    parser.add_argument("--work", type=Path, help="keep the inputs and the release here")
    parser.add_argument("--footage", type=Path, help="640x480 JPEG frames to make the videos from")
    parser.add_argument("--focal", type=float, default=500, help="of those frames, in pixels")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as scratch:
        inputs = Inputs((args.work or Path(scratch)).resolve(), args.footage, args.focal)
        inputs.work.mkdir(parents=True, exist_ok=True)
        rows = [row for name in args.parts or PARTS for row in PARTS[name](inputs)]
    print_table(["What", "Ratio", "Ours"], rows)


if __name__ == "__main__":
    main()

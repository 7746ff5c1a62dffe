#!/usr/bin/env python3
"""Measures localising in saved maps, and a long capture on a Dask cluster."""

import argparse
import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from harness import (
    PROGRAM,
    load_sequences,
    print_table,
    read_summary,
    reconstruct,
    score,
    timed,
)

ROUNDS = 7
Rows = Iterator[list[str]]


def localize(work: Path, *words: str | Path) -> float:
    """Times it in the map in `work`/result, and leaves its outputs in `work`/localised."""
    target: list[str | Path] = ["--map", work / "result", "--out", work / "localised"]
    return timed([PROGRAM, "localize", *words, *target, "--overwrite"], work / "log").seconds


def render_loop(work: Path, frames: int, seed: int) -> Path:
    folder = work / f"loop-{frames}-{seed}"
    if not (folder / "scene" / "groundtruth.txt").exists():
        scene = ["--scene", "loop", "--frames", str(frames), "--seed", str(seed)]
        timed([PROGRAM, "demo", *scene, "--render-only", "--out", folder], work / "log")
    return folder / "scene"


def halves(args: argparse.Namespace, work: Path) -> Rows:
    yield ["Sequence", "Localised", "Their RMSE, mm", "Over a full run's", "Camera unknown"]
    for sequence in load_sequences([]):
        camera = ["--camera", sequence.camera_flag()]
        images = sequence.copy_images(work / sequence.name)
        reconstruct(work, images, *camera)
        full = score(work / "result", sequence.truth).position
        reconstruct(work, images, *camera, "--stride", "2", "--save-map")
        scores = []
        for flags in (camera, []):
            localize(work, images, "--first", sequence.images[1].name, "--stride", "2", *flags)
            scores.append(score(work / "localised", sequence.truth))
        known, unknown = scores
        yield [
            sequence.name,
            f"{known.registered} of {len(sequence.images) // 2}",
            f"{1e3 * known.position:.3g}",
            f"{known.position / full:.2f}",
            f"{unknown.registered}, {unknown.position / full:.2f}",
        ]


def video(args: argparse.Namespace, work: Path) -> Rows:
    yield ["Video", "Reconstructing over localising", "Over ffmpeg's decoding", "Error ratio"]
    scene = render_loop(work, 1000, 0)
    footage = {"loop": (scene / "images", "500")}
    if args.footage:
        footage["footage"] = args.footage, str(args.focal)
    for name, (frames, focal) in footage.items():
        coded = work / f"{name}.mp4"
        pattern = ["-framerate", "30", "-pattern_type", "glob", "-i", f"{frames}/*.jpg"]
        timed(["ffmpeg", "-y", *pattern, "-pix_fmt", "yuv420p", coded], work / "log")
        camera = ["--camera", f"{focal},{focal},319.5,239.5"]
        for source in (frames, coded):
            reconstruct(work / "map", source, *camera, "--save-map")
            ratios, floors = [], []
            for _ in range(ROUNDS):
                seconds = reconstruct(work, source, *camera).seconds
                ratios.append(seconds / localize(work / "map", source, *camera))
                if source == coded:
                    decoding = timed(["ffmpeg", "-i", coded, "-f", "null", "-"], work / "log")
                    floors.append(seconds / decoding.seconds)
            errors = ""
            if name == "loop" and source == frames:
                results = work / "map" / "localised", work / "result"
                ours, theirs = (score(one, scene / "groundtruth.txt").position for one in results)
                errors = f"{ours / theirs:.2f}"
            kind = "H.264" if source == coded else "JPEG"
            floor = f"{median(floors):.2f}" if floors else ""
            yield [f"{name}, {kind}", f"{median(ratios):.2f}", floor, errors]


@contextlib.contextmanager
def cluster(work: Path) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """A scheduler and two workers, each a process of its own, on loopback."""
    stated = work / "scheduler.json"
    stated.unlink(missing_ok=True)
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (work / "log").open("a") as log:

        def start(*words: str) -> subprocess.Popen[bytes]:
            command = [sys.executable, "-m", "dask", *words, *common]
            return subprocess.Popen(command, stdout=log, stderr=log)

        processes = [start("scheduler", "--port", "0", "--scheduler-file", str(stated))]
        try:
            while not (stated.exists() and stated.read_text().rstrip().endswith("}")):
                if processes[0].poll() is not None:
                    raise SystemExit("the scheduler did not start")
                time.sleep(0.1)
            address = json.loads(stated.read_text())["address"]
            alone = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0"]
            processes += [start("worker", address, *alone) for _ in range(2)]
            yield address, processes[1:]
        finally:
            for process in processes:
                process.kill()
                process.wait()


def spread(work: Path, scene: Path, out: Path, *flags: str, kills: bool = False) -> float:
    """Returns the seconds. Each task has one thread, so that its time is its work."""
    with cluster(work) as (address, workers), (work / "log").open("a") as log:
        start = time.perf_counter()
        command = [sys.executable, "-m", "ekfsfm.distributed", str(scene / "images"), *flags]
        command += ["--out", str(out), "--scheduler", address, "--threads", "1"]
        run = subprocess.Popen(command, stdout=log, stderr=log)
        while kills and run.poll() is None and len(list(out.glob("chunks/*/chunk-*"))) < 3:
            time.sleep(0.1)
        if kills:
            # Well into its next chunk.
            time.sleep(3)
            workers[0].send_signal(signal.SIGKILL)
        if run.wait() != 0:
            raise SystemExit((work / "log").read_text()[-600:])
        return time.perf_counter() - start


def chunks(args: argparse.Namespace, work: Path) -> Rows:
    yield ["Seed", "What", "Figure"]
    for seed in args.seeds:
        scene = render_loop(work, args.frames, seed)
        truth, flags = scene / "groundtruth.txt", ["--chunk", str(args.frames // 8)]
        single = reconstruct(work, scene / "images")
        alone = score(work / "result", truth).position
        out = Path(tempfile.mkdtemp(dir=work))
        seconds = spread(work, scene, out, *flags)
        ours, counts = score(out, truth).position, read_summary(out)["counts"]
        tasks = json.loads(next(out.glob("chunks/*/done.json")).read_text())["tasks"]
        kinds = {
            kind: [task["seconds"] for task in tasks if task["name"].startswith(kind)]
            for kind in ("chunk", "join", "merge")
        }
        total = sum(map(sum, kinds.values()))
        figures = {
            **{name: str(counts[name]) for name in ("registered", "models", "loops")},
            "RMSE over a single process's": f"{ours / alone:.2f} ({ours:.3g} m)",
            "Time over a single process's": f"{seconds / single.seconds:.2f} ({seconds:.0f} s)",
        }
        for kind, own in kinds.items():
            figures[f"Work in {len(own)} × {kind}"] = f"{sum(own) / total:.1%} ({sum(own):.1f} s)"
        if seed == args.seeds[0]:
            again = Path(tempfile.mkdtemp(dir=work))
            spread(work, scene, again, *flags, kills=True)
            files = ("trajectory.tum", "covariance.csv", "points.ply", "sparse/0/images.bin")
            same = all((out / name).read_bytes() == (again / name).read_bytes() for name in files)
            figures["With a worker killed"] = "the same bytes" if same else "DIFFERENT"
        yield from ([str(seed), what, figure] for what, figure in figures.items())


PARTS = {part.__name__: part for part in (halves, video, chunks)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(PARTS)}")
    parser.add_argument("--work", type=Path, help="keep the inputs here")
    parser.add_argument("--footage", type=Path, help="640x480 JPEG frames of a further video")
    parser.add_argument("--focal", type=float, default=500, help="of those frames, in pixels")
    parser.add_argument("--frames", type=int, default=10000, help="of the capture in chunks")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="of that capture")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    os.environ["PYTHONPATH"] = str(PROGRAM.with_name("python"))
    with tempfile.TemporaryDirectory() as scratch:
        work = (args.work or Path(scratch)).resolve()
        (work / "map").mkdir(parents=True, exist_ok=True)
        for name in args.parts or PARTS:
            header, *rows = PARTS[name](args, work)
            print_table(header, rows)


if __name__ == "__main__":
    main()

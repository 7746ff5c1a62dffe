#!/usr/bin/env python3
"""The dense stage beside MVE and OpenMVS, beside pycolmap's sparse model, and as captures grow."""

import argparse
import os
import shlex
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pycolmap
from harness import PROGRAM, Cost, load_sequences, print_table, read_summary, reconstruct, timed
from peers import run_pycolmap


def thin_model(model: Path, stride: int, folder: Path) -> int:
    """Writes it with every so many of its images, numbered from 1 for MVE. Returns how many."""
    whole, thin = pycolmap.Reconstruction(model), pycolmap.Reconstruction()
    for camera in whole.cameras.values():
        thin.add_camera_with_trivial_rig(camera)
    numbers: dict[int, int] = {}
    for image in sorted(whole.images.values(), key=lambda one: one.name)[::stride]:
        numbers[image.image_id] = number = len(numbers) + 1
        pixels = np.array([point.xy for point in image.points2D])
        kept = pycolmap.Image(image.name, pixels, camera_id=image.camera_id, image_id=number)
        thin.add_image_with_trivial_frame(kept, image.cam_from_world())
    for point in whole.points3D.values():
        track = pycolmap.Track()
        for seen in point.track.elements:
            if seen.image_id in numbers:
                track.add_element(numbers[seen.image_id], seen.point2D_idx)
        if track.length() > 1:
            thin.add_point3D(point.xyz, track, point.color)
    folder.mkdir(parents=True)
    thin.write_text(folder)
    return len(numbers)


def run_ours(work: Path) -> tuple[Cost, Path]:
    words: list[str | Path] = ["--images", work / "images", "--out", work / "ours", "--overwrite"]
    return timed(
        [PROGRAM, "densify", work / "sparse", *words], work / "log"
    ), work / "ours/dense.ply"


def run_mve(apps: Path, views: range, work: Path) -> tuple[Cost, Path]:
    """At scale 1 its depth maps have the size of ours. The import is not timed."""
    scene, cloud = work / "mve", work / "mve.ply"
    timed([apps / "makescene/makescene", work, scene], work / "log")
    # Its own threads crash now and then, so each core gets a process.
    cores = len(os.sched_getaffinity(0))
    program: list[str | Path] = ["env", "OMP_NUM_THREADS=1", apps / "dmrecon/dmrecon", "-s1", scene]

    def run_share(first: int) -> Cost:
        share = ",".join(map(str, views[first::cores]))
        return timed([*program, "--progress=silent", f"--list-view={share}"], work / "log")

    with ThreadPoolExecutor(cores) as pool:
        costs = list(pool.map(run_share, range(cores)))
    # The mean, as if the shares were even.
    depths = Cost(sum(one.seconds for one in costs) / cores, sum(one.peak_mb for one in costs))
    points = timed([apps / "scene2pset/scene2pset", "-F1", scene, cloud], work / "log")
    return depths.then(points), cloud


def run_openmvs(programs: Path, work: Path) -> tuple[Cost, Path]:
    """With its defaults, but for depth maps of the size of ours. The import is not timed."""
    here: list[str | Path] = ["-w", work]
    timed([programs / "InterfaceCOLMAP", *here, "-i", work, "-o", "scene.mvs"], work / "log")
    size = ["--resolution-level", "1", "--min-resolution", "100", "--tower-mode", "0"]
    command: list[str | Path] = [programs / "DensifyPointCloud", *here, "scene.mvs", *size]
    return timed([*command, "--estimate-roi", "0"], work / "log"), work / "scene_dense.ply"


def beside_peers(args: argparse.Namespace, work: Path) -> None:
    views = thin_model(args.model, args.stride, work / "sparse")
    (work / "images").symlink_to(args.images.resolve())
    runs = {"ekfsfm": run_ours(work)}
    if args.mve:
        runs["MVE"] = run_mve(args.mve, range(views), work)
    if args.mve and args.stride > 1:
        every = range(0, thin_model(args.model, 1, work / "whole/sparse"), args.stride)
        (work / "whole/images").symlink_to(args.images.resolve())
        runs["MVE, matching with all images"] = run_mve(args.mve, every, work / "whole")
    if args.openmvs:
        runs["OpenMVS"] = run_openmvs(args.openmvs, work)
    rows = []
    for name, (cost, cloud) in runs.items():
        score = ""
        if args.score:
            words = shlex.split(args.score.format(cloud=cloud))
            score = subprocess.run(words, capture_output=True, text=True, check=False).stdout
        ratio = cost.seconds / runs["ekfsfm"][0].seconds
        figures = [f"{cost.seconds:.2f}", f"{ratio:.1f}", f"{cost.peak_mb:.0f}"]
        rows.append([name, str(views), *figures, score.strip()])
    print_table(["Program", "Views", "Seconds", "× ekfsfm", "Peak MB", "Score"], rows)


def beside_sparse(args: argparse.Namespace, work: Path) -> None:
    rows = []
    for sequence in load_sequences(args.sequences):
        folder = work / sequence.name
        images = sequence.copy_images(folder / "images")
        ours = reconstruct(folder, images, "--camera", sequence.camera_flag(), "--mesh")
        theirs = min(cost.seconds for cost in run_pycolmap(sequence, images, folder).values())
        figures = [f"{ours.seconds:.1f}", f"{ours.peak_mb:.0f}", f"{ours.seconds / theirs:.2f}"]
        rows.append([sequence.name, *figures])
    print_table(["Sequence", "Seconds to a mesh", "Peak MB", "Over pycolmap's sparse model"], rows)


def as_it_grows(args: argparse.Namespace, work: Path) -> None:
    lap: list[str | Path] = ["--scene", "loop", "--frames", str(args.frames), "--render-only"]
    timed([PROGRAM, "demo", *lap, "--out", work], work / "log")
    rows = []
    for frames in (args.frames // 10, args.frames):
        reconstruct(work, work / "scene", "--last", f"{frames - 1:06}")
        words: list[str | Path] = ["--mesh", "--out", work / "dense", "--overwrite"]
        cost = timed([PROGRAM, "densify", work / "result", *words], work / "log")
        dense = read_summary(work / "dense")["dense"]
        figures = [f"{cost.seconds:.1f}", f"{cost.seconds / dense['views']:.3f}"]
        rows.append([str(dense["views"]), *figures, f"{cost.peak_mb:.0f}", str(dense["triangles"])])
    print_table(["Views", "Seconds", "For each view", "Peak MB", "Triangles"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, help="an empty folder to keep the results in")
    commands = parser.add_subparsers(required=True)
    peers = commands.add_parser("peers", help="dense clouds from one model of pinhole cameras")
    peers.set_defaults(run=beside_peers)
    peers.add_argument("model", type=Path)
    peers.add_argument("images", type=Path)
    peers.add_argument("--stride", type=int, default=1, help="use every so many images")
    peers.add_argument("--mve", type=Path, help="the folder apps of MVE's build")
    peers.add_argument("--openmvs", type=Path, help="the folder bin of OpenMVS's build")
    peers.add_argument("--score", help="a command that prints the score of {cloud}")
    sparse = commands.add_parser("sparse", help="from images to a mesh")
    sparse.set_defaults(run=beside_sparse)
    sparse.add_argument("sequences", nargs="+", help="names from datasets/manifest.json")
    growth = commands.add_parser("growth", help="a rendered corridor, and a tenth of it")
    growth.set_defaults(run=as_it_grows)
    growth.add_argument("--frames", type=int, default=1000)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        args.run(args, (args.work or Path(scratch)).resolve())


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Runs ekfsfm, COLMAP and pycolmap side by side on the same images and cores."""

import argparse
import json
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path

from harness import (
    Accuracy,
    Cost,
    Sequence,
    load_sequences,
    print_table,
    reconstruct,
    score,
    timed,
)

# COLMAP puts the centre of the first pixel at (0.5, 0.5).
COLMAP_PIXEL_OFFSET = 0.5
# A peer has a sequence right with every image in one model and this rotation error at most.
RIGHT_ROTATION_DEG = 5.0

Costs = dict[str, Cost]  # by pipeline, whose models are in the folder of that name


def run_ekfsfm(sequence: Sequence, images: Path, work: Path) -> Costs:
    runs = [reconstruct(work, images, "--camera", sequence.camera_flag()) for _ in range(5)]
    runs.sort(key=lambda run: run.seconds)
    shutil.copytree(work / "result" / "sparse", work / "ekfsfm")
    return {"ekfsfm": runs[2]}


def run_colmap(sequence: Sequence, images: Path, work: Path) -> Costs:
    def stage(name: str, options: dict[str, object]) -> Cost:
        flags = [word for key, value in options.items() for word in (f"--{key}", str(value))]
        return timed(["colmap", name, "--database_path", work / "db", *flags], work / "log")

    extraction: dict[str, object] = {
        "image_path": images,
        "ImageReader.single_camera": 1,
        "ImageReader.camera_model": "PINHOLE",
        "ImageReader.camera_params": sequence.camera_flag(COLMAP_PIXEL_OFFSET),
        "SiftExtraction.use_gpu": 0,
    }
    if sequence.peer_peak_threshold:
        extraction["SiftExtraction.peak_threshold"] = sequence.peer_peak_threshold
    mapping: dict[str, object] = {
        "image_path": images,
        "output_path": work / "colmap",
        "Mapper.ba_refine_focal_length": 0,
        "Mapper.ba_refine_extra_params": 0,
    }
    (work / "colmap").mkdir()
    cost = stage("feature_extractor", extraction)
    cost = cost.then(stage(f"{sequence.peer_matcher}_matcher", {"SiftMatching.use_gpu": 0}))
    return {"colmap": cost.then(stage("mapper", mapping))}


def run_pycolmap(sequence: Sequence, images: Path, work: Path) -> Costs:
    def stage(name: str, *words: str | Path) -> Cost:
        script = Path(__file__).with_name("pycolmap_stage.py")
        return timed([sys.executable, script, name, work / "db", images, *words], work / "log")

    peak = [str(sequence.peer_peak_threshold)] if sequence.peer_peak_threshold else []
    front = stage("match", sequence.camera_flag(COLMAP_PIXEL_OFFSET), sequence.peer_matcher, *peak)
    costs = {}
    for mapper in ("incremental", "global"):
        (work / f"pycolmap {mapper}").mkdir()
        costs[f"pycolmap {mapper}"] = front.then(stage(mapper, work / f"pycolmap {mapper}"))
    return costs


RUNNERS: dict[str, Callable[[Sequence, Path, Path], Costs]] = {
    "ekfsfm": run_ekfsfm,
    "colmap": run_colmap,
    "pycolmap": run_pycolmap,
}


def measure(program: str, sequence: Sequence, work: Path) -> dict[str, tuple[Cost, Accuracy]]:
    """Runs one program, unless an interrupted benchmark has left its result in `work`."""
    folder = work / sequence.name / program
    record = folder / "costs.json"
    if not record.exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        images = sequence.copy_images(work / sequence.name / "images")
        costs = RUNNERS[program](sequence, images, folder)
        record.write_text(json.dumps({name: astuple(cost) for name, cost in costs.items()}))
    results = {}
    for name, cost in json.loads(record.read_text()).items():
        scores = [score(model, sequence.truth) for model in (folder / name).iterdir()]
        best = max(scores, key=lambda accuracy: accuracy.registered, default=Accuracy())
        results[name] = Cost(*cost), best
    return results


def compare(sequences: list[Sequence], peers: list[str], work: Path) -> None:
    rows = []
    ratios_when_right: dict[str, list[float]] = {}
    for sequence in sequences:
        results: dict[str, tuple[Cost, Accuracy]] = {}
        for program in ["ekfsfm", *peers]:
            print(f"{sequence.name}: {program}", file=sys.stderr)
            results |= measure(program, sequence, work)
        for name, (cost, accuracy) in results.items():
            ratio = cost.seconds / results["ekfsfm"][0].seconds
            total = len(sequence.images)
            right = accuracy.registered == total and accuracy.rotation_deg <= RIGHT_ROTATION_DEG
            if right and name != "ekfsfm":
                ratios_when_right.setdefault(name, []).append(ratio)
            rows.append(
                [
                    sequence.name,
                    name,
                    f"{cost.seconds:.2f}",
                    f"{ratio:.1f}",
                    f"{cost.peak_mb:.0f}",
                    f"{accuracy.registered}/{total}" + ("" if right else ", wrong"),
                    f"{accuracy.position * 1e3:.2f}",
                ]
            )
    header = ["Sequence", "Program", "Seconds", "× ekfsfm", "Peak MB", "Registered", "Position mm"]
    print_table(header, rows)
    # A peer that has gone wrong can take any time, so such a run says nothing of its speed.
    print_table(
        ["Peer", "Sequences that it got right", "Its time over ekfsfm's there, geometric mean"],
        [
            [name, str(len(ratios)), f"{statistics.geometric_mean(ratios):.1f}"]
            for name, ratios in ratios_when_right.items()
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sequences", nargs="*", help="names from datasets/manifest.json")
    parser.add_argument("--peers", default="colmap,pycolmap", help="which peers to run")
    parser.add_argument("--work", type=Path, help="keep the models here, and resume from them")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        compare(load_sequences(args.sequences), args.peers.split(","), args.work or Path(scratch))


if __name__ == "__main__":
    main()

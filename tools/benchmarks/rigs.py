#!/usr/bin/env python3
"""A rig's error in metres and its time, beside its first camera alone and beside pycolmap."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pycolmap
from harness import PROGRAM, print_table, read_summary, reconstruct, timed

_STAGE = Path(__file__).with_name("pycolmap_stage.py")


def colmap_rig(summary: Any) -> list[dict[str, object]]:
    """The lenses and the mounts that our run was given."""
    first = summary["frames"][0]
    mounts = [None, *(mount["given"] for mount in summary["rig"])]
    cameras = []
    for frame, mount in zip([first, *first["others"]], mounts, strict=True):
        lens = summary["cameras"][frame["camera"]]
        lens = {**lens, "cx": lens["cx"] + 0.5, "cy": lens["cy"] + 0.5}
        camera: dict[str, object] = {
            "image_prefix": frame["name"].split("/")[0] + "/",
            "camera_model_name": "OPENCV",
            "camera_params": [lens[k] for k in ("fx", "fy", "cx", "cy", "k1", "k2", "p1", "p2")],
            "ref_sensor": mount is None,
        }
        if mount is not None:
            camera["cam_from_rig_rotation"] = np.roll(mount["rotation_xyzw"], 1).tolist()
            camera["cam_from_rig_translation"] = mount["translation"]
        cameras.append(camera)
    return [{"cameras": cameras}]


def link_images(result: Path, folder: Path) -> None:
    """COLMAP wants one folder with a subfolder for each camera."""
    for view in json.loads((result / "transforms.json").read_text())["frames"]:
        file = (result / view["file_path"]).resolve()
        camera = file.parent.parent if file.parent.name == "data" else file.parent
        (folder / camera.name).mkdir(parents=True, exist_ok=True)
        (folder / camera.name / file.name).symlink_to(file)


def error_of(models: Path, names: list[str], truth: Path) -> str:
    """Of the largest model's first camera, with no scale fitted, over the path's extent."""
    found = [pycolmap.Reconstruction(folder) for folder in models.iterdir()]
    if not found:
        return "no model"
    model = max(found, key=lambda one: one.num_reg_images())
    poses = {i.name: i.cam_from_world().inverse() for i in model.images.values() if i.has_pose}
    reference = np.loadtxt(truth)
    rows = [
        [time, *poses[name].translation, *poses[name].rotation.quat]
        for time, name in zip(reference[:, 0], names, strict=True)
        if name in poses
    ]
    path = models.with_suffix(".tum")
    np.savetxt(path, rows)
    command: list[str | Path] = [PROGRAM, "evaluate", path, "--ground-truth", truth]
    said = subprocess.run([*command, "--align", "se3", "--json"], capture_output=True, check=True)
    share = json.loads(said.stdout)["position_rmse"] / np.ptp(reference[:, 1:4], axis=0).max()
    return f"{100 * share:.2g} %, {len(rows)} of {len(names)}"


def measure(root: Path, truth: Path, mappers: list[str], work: Path) -> list[list[str]]:
    flags = [["--rig", "none"], []]
    runs = [[reconstruct(work, root, *one).seconds for one in flags] for _ in range(5)]
    alone, ours = np.median(runs, axis=0)
    summary = read_summary(work / "result")
    names = [frame["name"] for frame in summary["frames"]]
    rows = [
        ["ekfsfm", error_of(work / "result/sparse", names, truth), f"{ours:.2f}", "1"],
        ["its first camera", "", f"{alone:.2f}", f"{alone / ours:.2f}"],
    ]
    link_images(work / "result", work / "images")
    (work / "rig.json").write_text(json.dumps(colmap_rig(summary)))

    def stage(name: str, last: Path) -> float:
        command = [sys.executable, _STAGE, name, work / "database.db", work / "images", last]
        return timed(list(map(str, command)), work / "log").seconds

    matching = stage("match-rig", work / "rig.json") if mappers else 0
    for mapper in mappers:
        (work / mapper).mkdir()
        seconds = matching + stage(mapper, work / mapper)
        error = error_of(work / mapper, names, truth)
        rows.append([f"pycolmap {mapper}", error, f"{seconds:.0f}", f"{seconds / ours:.0f}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="of a calibrated rig")
    parser.add_argument("truth", type=Path, help="in TUM's format, with a line for each instant")
    mappers = ["incremental", "global"]
    parser.add_argument("--mappers", nargs="*", choices=mappers, default=mappers)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = measure(args.root, args.truth, args.mappers, Path(scratch))
    print_table(["Run", "Position, instants", "Seconds", "Over ours"], rows)


if __name__ == "__main__":
    main()

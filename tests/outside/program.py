"""Runs the built program, and reads what it writes without using any of its code."""

import json
import os
import pickle
import subprocess
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("EKFSFM_BUILD", ROOT / "build"))
PROGRAM = BUILD / "ekfsfm"
DEMO_CAMERA = "620,620,319.5,239.5"


def call(*words, code=0, **options):
    done = subprocess.run(
        [str(word) for word in words],
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
        **options,
    )
    assert done.returncode == code, done.stdout[-3000:] + done.stderr[-3000:]
    return done


def run(*words, **options):
    return call(PROGRAM, *words, **options)


def summary(result):
    return json.loads((result / "summary.json").read_text())


def reconstruct(source, out, *flags):
    run("reconstruct", source, "--out", out, *flags)
    return summary(out)


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def check_pickle(result, folder):
    again = pickle.loads(pickle.dumps(result))
    result.write(folder / "first")
    again.write(folder / "again")
    assert contents(folder / "first") == contents(folder / "again")
    return again


def read_tum(path):
    """Times, world-from-camera rotations and centres."""
    rows = np.loadtxt(path, ndmin=2)
    rotations = []
    for x, y, z, w in rows[:, 4:]:
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        rotations.append(np.eye(3) + 2 * w * cross + 2 * cross @ cross)
    return rows[:, 0], np.array(rotations), rows[:, 1:4]


def project(points, rotation, centre, camera):
    in_camera = (np.asarray(points) - centre) @ rotation
    return in_camera[:, :2] / in_camera[:, 2:] * camera[:2] + camera[2:]

#!/usr/bin/env python3
"""NEES for each degree of freedom of the refined poses, in the gauge of their covariances."""

import argparse
import os
import sys
import tempfile
import warnings
from pathlib import Path
from statistics import fmean

import cv2
import numpy as np
from harness import PROGRAM, Sequence, footage_of, load_sequences, print_table

sys.path.insert(0, os.fspath(PROGRAM.with_name("python")))
import ekfsfm  # noqa: E402


def nees(result: ekfsfm.Result, truth: Path) -> float:
    """The truth is put on the keyframe that is held, and scaled by the one furthest from that."""
    frames = [frame for frame in result.frames if frame.model == 0]
    true_poses = ekfsfm.read_trajectory(truth)
    pairs = ekfsfm.evaluate(result, true_poses)
    frames = [frames[i] for i in pairs.estimate_indices]
    ours = np.linalg.inv(np.array([frame.cam_from_world for frame in frames]))
    true = np.linalg.inv(np.array([true_poses[i].cam_from_world for i in pairs.truth_indices]))
    covariances = np.array([frame.covariance for frame in frames])
    is_keyframe = np.array([frame.keyframe for frame in frames])

    first = int(np.argmin(np.trace(covariances, axis1=1, axis2=2)))
    distances = np.linalg.norm(ours[:, :3, 3] - ours[first, :3, 3], axis=1)
    furthest = np.argmax(distances * is_keyframe)
    true = np.linalg.inv(true[first]) @ true
    true[:, :3, 3] *= distances[furthest] / np.linalg.norm(true[furthest, :3, 3])
    true = ours[first] @ true

    turns = true[:, :3, :3] @ ours[:, :3, :3].transpose(0, 2, 1)
    rotation_vectors = [cv2.Rodrigues(turn)[0].ravel() for turn in turns]
    errors = np.hstack([true[:, :3, 3] - ours[:, :3, 3], np.array(rotation_vectors)])
    return fmean(
        error @ np.linalg.solve(covariance, error) / 6
        for i, (error, covariance) in enumerate(zip(errors, covariances, strict=True))
        if i != first
    )


def measure(sequence: Sequence) -> list[float]:
    """With its calibration, and without."""
    with tempfile.TemporaryDirectory() as scratch:
        images = sequence.copy_images(Path(scratch))
        return [
            nees(ekfsfm.reconstruct(images, camera, progress=False), sequence.truth)
            for camera in (sequence.camera_flag(), None)
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "footage",
        nargs="*",
        type=Path,
        help="640x480 videos in EuRoC's layout, with groundtruth.tum",
    )
    parser.add_argument("--focal", type=float, default=500, help="of those videos, in pixels")
    args = parser.parse_args()
    warnings.simplefilter("ignore", ekfsfm.ReconstructionWarning)
    rows = [[one.name, *(f"{x:.3g}" for x in measure(one))] for one in load_sequences([])]
    footage = [
        measure(footage_of(root / "mav0/cam0/data", root / "groundtruth.tum", args.focal))
        for root in args.footage
    ]
    if footage:
        cells = [f"{x.mean():.2f} ({x.min():.2f} to {x.max():.2f})" for x in np.transpose(footage)]
        rows.append([f"{len(footage)} videos", *cells])
    print_table(["Sequence", "Calibrated", "Not"], rows)


if __name__ == "__main__":
    main()

"""Comparing a trajectory with ground truth."""

import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ekfsfm import _core
from ekfsfm._arrays import AnyPath, Floats
from ekfsfm._poses import Alignment, Evaluation, PoseEstimate, StampedPose
from ekfsfm._scene import Reconstruction

Poses: TypeAlias = AnyPath | Reconstruction | Floats | Sequence[StampedPose | PoseEstimate | Floats]


def read_trajectory(path: AnyPath) -> list[StampedPose]:
    """Read poses in any form that ``--ground-truth`` takes, or raise `FileError`."""
    return _core.read_trajectory(path)


def evaluate(estimate: Poses, truth: Poses, align: Alignment = "sim3") -> Evaluation:
    """Fit an estimate to the truth, and return its errors.

    Each is a file, a reconstruction's largest model, a list of poses, or an (N, 4, 4) array of
    ``cam_from_world``. Poses are paired by name, else by time, else by index. RuntimeError says why
    too few could be.
    """
    return _core.evaluate(_stamped(estimate), _stamped(truth), align)


def _stamped(poses: Poses) -> list[StampedPose]:
    if isinstance(poses, str | os.PathLike):
        return read_trajectory(poses)
    if isinstance(poses, Reconstruction):
        return poses.poses()
    stamped = []
    for index, pose in enumerate(poses):
        if isinstance(pose, StampedPose):
            stamped.append(pose)
            continue
        time, matrix = (
            (pose.time, pose.cam_from_world) if isinstance(pose, PoseEstimate) else (None, pose)
        )
        if matrix is not None:
            stamped.append(StampedPose(np.asarray(matrix), "", time, index, "stated", len(poses)))
    return stamped

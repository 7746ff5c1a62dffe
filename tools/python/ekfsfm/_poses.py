"""Poses, and what comparing them finds."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ekfsfm._arrays import Floats

Alignment: TypeAlias = Literal["sim3", "se3", "none", "robust"]


def centre_of(cam_from_world: Floats) -> Floats:
    """Return where a camera stands in the world."""
    return -cam_from_world[:3, :3].T @ cam_from_world[:3, 3]


class MayHavePose:
    """What has a `cam_from_world`, or None for it."""

    cam_from_world: Floats | None

    @property
    def centre(self) -> Floats | None:
        """Where the camera stands in the world."""
        return None if self.cam_from_world is None else centre_of(self.cam_from_world)


@dataclass(frozen=True, eq=False)
class PoseEstimate(MayHavePose):
    """The filter's word on one frame.

    "started" begins a world. "coasted" is a prediction alone. "restarted" follows a jump. With
    "no pose", the pose and its 6x6 covariance are None. `skipped` counts the matches that were not
    finite or lay behind the camera.
    """

    time: float
    status: Literal["no pose", "started", "tracked", "coasted", "restarted"]
    cam_from_world: Floats | None
    covariance: Floats | None
    inliers: int
    skipped: int


@dataclass(frozen=True, eq=False)
class StampedPose:
    """A pose with whatever is known of its frame, by which `evaluate` pairs it with another.

    `index` counts from 0 among `sequence_length` frames, which is 0 if unknown. It may be only the
    pose's "row" in a file, or the number that ends its "name".
    """

    cam_from_world: Floats
    name: str = ""
    time: float | None = None
    index: int | None = None
    index_source: Literal["stated", "row", "name"] = "stated"
    sequence_length: int = 0


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An estimate's errors, in the truth's units.

    The four arrays after `scale` have an entry for each pair of poses. The relative errors are of
    the motion from one pair to the next. A `straight_path` hardly settles the rotation about it.
    """

    matched_by: Literal["name", "time", "index"]
    align: Alignment
    truth_from_estimate: Floats
    scale: float
    estimate_indices: NDArray[np.int64]
    truth_indices: NDArray[np.int64]
    position_errors: Floats
    rotation_errors_deg: Floats
    position_rmse: float
    rotation_rmse_deg: float
    relative_position_rmse: float
    relative_rotation_rmse_deg: float
    paper_rotation_mean_deg: float
    paper_translation_mean_percent: float
    path_length: float
    straight_path: bool

"""What a run shows on its way."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ekfsfm._arrays import Bytes, Floats
from ekfsfm._camera import Camera
from ekfsfm._poses import PoseEstimate


@dataclass(frozen=True, eq=False)
class Cloud:
    """A model so far: (N, 3) points, their RGB colours, and its keyframes where they are now."""

    points: Floats
    colours: Bytes
    keyframes: list[PoseEstimate]


@dataclass(frozen=True, eq=False)
class Glimpse:
    """A frame that has just been mapped, in the world of its pose.

    `frame` counts from 0. The image is grey or BGR, and shows the map's `points` at `pixels`.
    `cloud` is None unless the world is new, a loop has closed, or the model has grown by 5 %.
    """

    frame: int
    image: Bytes
    camera: Camera
    pose: PoseEstimate
    points: Floats
    pixels: NDArray[np.float32]
    cloud: Cloud | None

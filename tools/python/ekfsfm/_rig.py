"""Cameras that are fixed to each other. A rig's pose is that of its first camera."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ekfsfm._arrays import Bytes, Floats, frame_of
from ekfsfm._camera import Camera

Exposures: TypeAlias = list[tuple[Bytes | None, float, Bytes | None]]


@dataclass(frozen=True, eq=False)
class RigCamera:
    """A further camera, with its 4x4 mount in metres. A `Mapper` estimates one that is None."""

    camera: Camera
    cam_from_first: Floats | None = None


def exposures_of(
    images: Sequence[ArrayLike | None],
    times: float | Sequence[float],
    masks: Sequence[ArrayLike | None] | None,
    cameras: int,
) -> Exposures:
    """Return one instant as the native module takes it."""
    stamps = np.ravel(times).tolist() * (1 if np.ndim(times) else cameras)
    hidden = [None] * cameras if masks is None else masks
    if not len(images) == len(stamps) == len(hidden) == cameras:
        raise ValueError(f"the images, times and masks must each be for {cameras} cameras")
    exposures: Exposures = []
    for image, time, mask in zip(images, stamps, hidden, strict=True):
        pixels, ignored = (None, None) if image is None else frame_of(image, mask)
        exposures.append((pixels, time, ignored))
    return exposures


def first_alone(image: ArrayLike, time: float, mask: ArrayLike | None, cameras: int) -> Exposures:
    """Return an instant at which only the first camera took a frame."""
    pixels, ignored = frame_of(image, mask)
    return [(pixels, time, ignored), *[(None, time, None)] * (cameras - 1)]

"""Sequential PnP."""

import threading
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ekfsfm import _core
from ekfsfm._arrays import shaped
from ekfsfm._camera import Camera, camera_from
from ekfsfm._imu import Imu, ImuState
from ekfsfm._poses import PoseEstimate
from ekfsfm._rig import RigCamera


def _integers(name: str, values: ArrayLike | None, count: int, usual: int) -> NDArray[np.int64]:
    numbers = np.full(count, usual) if values is None else np.asarray(values)
    if numbers.shape != (count,) or (count > 0 and numbers.dtype.kind not in "iu"):
        raise ValueError(f"{name} must be {count} integers, not {numbers.dtype} {numbers.shape}")
    return np.ascontiguousarray(numbers, dtype=np.int64)


class Ekfpnp:
    """Follows a camera against known points, with an extended Kalman filter that learns its noise.

    `smooth` needs `keep_history`. For a rolling shutter, give the `readout` time from the first
    line to the last, and the image's `width` and `height`. An `imu` needs its `cam_from_imu`. The
    world is then in metres, and has this `gravity`. The cameras of a `rig` need their mounts.
    """

    def __init__(
        self,
        camera: Camera | ArrayLike,
        *,
        preset: Literal["default", "paper"] = "default",
        keep_history: bool = False,
        seed: int = 0,
        readout: float = 0.0,
        width: int = 0,
        height: int = 0,
        imu: Imu | None = None,
        gravity: ArrayLike = (0.0, 0.0, -9.80665),
        rig: Sequence[RigCamera] = (),
    ) -> None:
        down = shaped("gravity", gravity, 3)
        self._native = _core.new_filter(
            camera_from(camera), preset, keep_history, seed, readout, width, height, imu, down, rig
        )
        self._turn = threading.Lock()

    def update(
        self,
        time: float,
        points: ArrayLike,
        pixels: ArrayLike,
        ids: ArrayLike | None = None,
        sigmas: ArrayLike | None = None,
        point_covariances: ArrayLike | None = None,
        cameras: ArrayLike | None = None,
    ) -> PoseEstimate:
        """Take a later frame's (N, 3) world points and (N, 2) pixels. Some may be wrong.

        With the same integer in `ids` in every frame, a point's noise is learned. Only the ratios
        of the pixels' `sigmas` matter. Points that were estimated may have (N, 3, 3) covariances.
        `cameras` has 0 for each match of a rig's first camera, and counts the others from 1.
        """
        world = shaped("points", points, None, 3)
        count = len(world)
        if point_covariances is None:
            point_covariances = np.zeros((count, 3, 3))
        arrays = (
            world,
            shaped("pixels", pixels, count, 2),
            _integers("ids", ids, count, -1),
            np.ones(count) if sigmas is None else shaped("sigmas", sigmas, count),
            shaped("point_covariances", point_covariances, count, 3, 3).reshape(count, 9),
            _integers("cameras", cameras, count, 0).astype(np.int32),
        )
        with self._turn:
            return self._native.update(time, *arrays)

    def add_imu(self, time: float, gyroscope: ArrayLike, accelerometer: ArrayLike) -> None:
        """Take one sample, in rad/s and m/s². Give those up to a frame's time before that frame."""
        readings = shaped("gyroscope", gyroscope, 3), shaped("accelerometer", accelerometer, 3)
        with self._turn:
            self._native.add_imu(time, *readings)

    def inertial(self) -> ImuState | None:
        """Return the IMU's state at the last update, if there is an IMU and a pose."""
        with self._turn:
            return self._native.inertial()

    def predict(self, time: float) -> PoseEstimate:
        """Return where the camera is expected at a later time."""
        with self._turn:
            return self._native.predict(time)

    def smooth(self) -> list[PoseEstimate]:
        """Return every estimate so far, each improved by the frames after it."""
        with self._turn:
            return self._native.smooth()

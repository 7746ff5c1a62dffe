"""Sequential PnP."""

import threading
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ekfsfm import _core
from ekfsfm._arrays import shaped
from ekfsfm._camera import Camera, camera_from
from ekfsfm._imu import Imu, ImuState
from ekfsfm._poses import PoseEstimate


class Ekfpnp:
    """Follows a camera against known points, with an extended Kalman filter that learns its noise.

    `smooth` needs `keep_history`. For a rolling shutter, give the `readout` time from the first
    line to the last, and the image's `width` and `height`. An `imu` needs its `cam_from_imu`. The
    world is then in metres, and has this `gravity`.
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
    ) -> None:
        down = shaped("gravity", gravity, 3)
        self._native = _core.new_filter(
            camera_from(camera), preset, keep_history, seed, readout, width, height, imu, down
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
    ) -> PoseEstimate:
        """Take a later frame's (N, 3) world points and (N, 2) pixels. Some may be wrong.

        With the same integer in `ids` in every frame, a point's noise is learned. Only the ratios
        of the pixels' `sigmas` matter. Points that were estimated may have (N, 3, 3) covariances.
        """
        world = shaped("points", points, None, 3)
        count = len(world)
        numbers = np.full(count, -1) if ids is None else np.asarray(ids)
        if numbers.shape != (count,) or (count > 0 and numbers.dtype.kind not in "iu"):
            raise ValueError(f"ids must be {count} integers, not {numbers.dtype} {numbers.shape}")
        if point_covariances is None:
            point_covariances = np.zeros((count, 3, 3))
        arrays = (
            world,
            shaped("pixels", pixels, count, 2),
            np.ascontiguousarray(numbers, dtype=np.int64),
            np.ones(count) if sigmas is None else shaped("sigmas", sigmas, count),
            shaped("point_covariances", point_covariances, count, 3, 3).reshape(count, 9),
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

"""Lenses."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ekfsfm import _core
from ekfsfm._arrays import Floats, shaped

Lens: TypeAlias = Literal["pinhole", "fisheye", "equirectangular"]


@dataclass(frozen=True)
class Camera:
    """Maps points to pixels, and pixels to rays.

    The coefficients are OpenCV's: all of them for a pinhole, and k1 to k4 for a fisheye.
    """

    fx: float
    fy: float
    cx: float
    cy: float
    k1: float = 0.0
    k2: float = 0.0
    p1: float = 0.0
    p2: float = 0.0
    k3: float = 0.0
    k4: float = 0.0
    k5: float = 0.0
    k6: float = 0.0
    lens: Lens = "pinhole"

    def __post_init__(self) -> None:
        _core.check_camera(self)

    @staticmethod
    def from_opencv(
        matrix: ArrayLike, distortion: ArrayLike = (), lens: Lens = "pinhole"
    ) -> "Camera":
        """Make one from a 3x3 matrix and the coefficients, as OpenCV's calibration returns them."""
        k = shaped("the camera matrix", matrix, 3, 3)
        if k[0, 1] != 0 or k[1, 0] != 0 or k[2].tolist() != [0, 0, 1]:
            raise ValueError("a camera matrix is [[fx, 0, cx], [0, fy, cy], [0, 0, 1]]")
        return camera_from([k[0, 0], k[1, 1], k[0, 2], k[1, 2], *np.ravel(distortion)], lens)

    @staticmethod
    def equirectangular(width: int, height: int) -> "Camera":
        """Make one for an image of the whole sphere, with +z in its middle and -y along its top."""
        return camera_from([width, height], "equirectangular")

    @property
    def matrix(self) -> Floats:
        """The 3x3 matrix of the focal lengths and the principal point."""
        return np.array([[self.fx, 0, self.cx], [0, self.fy, self.cy], [0, 0, 1]], dtype=np.float64)

    def project(self, points: ArrayLike) -> Floats:
        """Return the pixels of (..., 3) points in the camera's axes. NaN behind a pinhole."""
        return self._on_rows(_core.project, "points", points, 3)

    def unproject(self, pixels: ArrayLike) -> Floats:
        """Return the rays of (..., 2) pixels: at z = 1 for a pinhole, and else of unit length."""
        return self._on_rows(_core.unproject, "pixels", pixels, 2)

    def _on_rows(
        self,
        function: Callable[["Camera", Floats], Floats],
        name: str,
        values: ArrayLike,
        width: int,
    ) -> Floats:
        array = shaped(name, values, *np.shape(values)[:-1], width)
        rows = function(self, array.reshape(-1, width))
        return rows.reshape(*array.shape[:-1], rows.shape[1])


def camera_from(camera: Camera | ArrayLike, lens: Lens = "pinhole") -> Camera:
    """Take a camera as it is, or make one from a 3x3 matrix or the numbers of ``--camera``."""
    if isinstance(camera, Camera):
        return camera
    numbers = np.asarray(camera, dtype=np.float64)
    if numbers.ndim == 2:
        return Camera.from_opencv(numbers, lens=lens)
    parsed = _core.parse_camera(",".join(map(repr, numbers.ravel().tolist())), lens)
    if parsed is None:
        raise ValueError(f"{camera!r} is not a camera")
    return parsed

"""Online mapping."""

import threading
import weakref
from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from ekfsfm import _core
from ekfsfm._arrays import shaped
from ekfsfm._background import Job
from ekfsfm._camera import Camera, camera_from
from ekfsfm._glimpse import Glimpse
from ekfsfm._imu import Imu
from ekfsfm._instant_taker import InstantTaker
from ekfsfm._poses import PoseEstimate
from ekfsfm._rig import RigCamera, first_alone
from ekfsfm._saved_map import SavedMap
from ekfsfm._scene import Reconstruction


def _close(native: _core.Mapper, turn: threading.Lock) -> None:
    with turn:
        native.close()


class Mapper(InstantTaker):
    """Online structure from motion: give it a frame, and get its pose and covariance.

    The options are those of the C++ ``Mapper``. With `estimate_camera`, the camera is only a guess.
    With `live`, times are in seconds, `add` returns at once, and mapping runs behind it. `view` is
    given each frame once that is mapped, on any thread, and must not call the mapper. Given a
    `map`, it goes on from that, with any camera and any clock, but no IMU. `rig` has the further
    cameras that `add_rig` takes.
    """

    _native: _core.Mapper

    def __init__(
        self,
        camera: Camera | ArrayLike,
        *,
        refine: bool = True,
        estimate_camera: bool = False,
        may_change_lens: bool = False,
        allow_other_sizes: bool = False,
        readout: float | None = None,
        imu: Imu | None = None,
        live: bool = False,
        seed: int = 0,
        view: Callable[[Glimpse], object] | None = None,
        map: SavedMap | None = None,
        rig: Sequence[RigCamera] = (),
    ) -> None:
        self._native = _core.Mapper(
            camera_from(camera),
            refine=refine,
            estimate_camera=estimate_camera,
            seed=seed,
            may_change_lens=may_change_lens,
            allow_other_sizes=allow_other_sizes,
            readout=readout,
            imu=imu,
            live=live,
            viewer=view,
            map=None if map is None else map._native,
            rig=rig,
        )
        self._cameras = 1 + len(rig)
        self._turn = threading.Lock()
        # A live mapper's thread must not outlast the interpreter.
        weakref.finalize(self, _close, self._native, self._turn)

    def add(self, image: ArrayLike, time: float, mask: ArrayLike | None = None) -> PoseEstimate:
        """Map a later frame: uint8, and (H, W) grey or (H, W, 3) in OpenCV's order, BGR.

        The image is ignored where an (H, W) `mask` is zero or False. Both may be reused once this
        returns. The first frames have no pose until there is parallax, and `finish` has them all.
        """
        exposures = first_alone(image, time, mask, self._cameras)
        with self._turn:
            return self._native.add(exposures)

    def add_imu(self, time: float, gyroscope: ArrayLike, accelerometer: ArrayLike) -> None:
        """Take one sample, in rad/s and m/s². Give those up to a frame's time before that frame."""
        readings = shaped("gyroscope", gyroscope, 3), shaped("accelerometer", accelerometer, 3)
        with self._turn:
            self._native.add_imu(time, *readings)

    @property
    def in_metres(self) -> bool:
        """Whether the last pose was in metres, by a rig's baseline or an IMU, which puts z up."""
        with self._turn:
            return self._native.in_metres()

    def finish(self) -> Reconstruction:
        """Try the frames left over again, and refine everything. More may be added afterwards.

        Ctrl-C ends the wait, while the work goes on until it is done.
        """

        def work() -> Reconstruction:
            with self._turn:
                return self._native.finish()

        return Job(work).result()

    def save(self) -> SavedMap:
        """Return a copy of the map as it is. Right after `finish`, it is in that result's world."""
        with self._turn:
            return SavedMap(self._native.save())

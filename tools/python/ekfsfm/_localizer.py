"""Online localisation in a saved map."""

import threading
from collections.abc import Sequence

from numpy.typing import ArrayLike

from ekfsfm import _core
from ekfsfm._background import Job
from ekfsfm._camera import Camera, camera_from
from ekfsfm._instant_taker import InstantTaker
from ekfsfm._poses import PoseEstimate
from ekfsfm._rig import RigCamera, first_alone
from ekfsfm._saved_map import SavedMap
from ekfsfm._scene import Reconstruction


class Localizer(InstantTaker):
    """Follows a camera through a saved map, in the map's world. The map does not change.

    The options are those of `Mapper`.
    """

    _native: _core.Localizer

    def __init__(
        self,
        map: SavedMap,
        camera: Camera | ArrayLike,
        *,
        estimate_camera: bool = False,
        may_change_lens: bool = False,
        allow_other_sizes: bool = False,
        readout: float | None = None,
        seed: int = 0,
        rig: Sequence[RigCamera] = (),
    ) -> None:
        self._native = _core.Localizer(
            map._native,
            camera_from(camera),
            estimate_camera=estimate_camera,
            seed=seed,
            may_change_lens=may_change_lens,
            allow_other_sizes=allow_other_sizes,
            readout=readout,
            rig=rig,
        )
        self._cameras = 1 + len(rig)
        self._turn = threading.Lock()

    def add(self, image: ArrayLike, time: float, mask: ArrayLike | None = None) -> PoseEstimate:
        """Place a later frame, given as to `Mapper.add`.

        It has no pose unless it shows a place that the map holds beyond doubt.
        """
        exposures = first_alone(image, time, mask, self._cameras)
        with self._turn:
            return self._native.add(exposures)

    @property
    def last_model(self) -> int | None:
        """The map's model that the last pose was in. Each has its own world."""
        with self._turn:
            return self._native.last_model()

    @property
    def map_models(self) -> list[int]:
        """For each model of the last `finish`, the map's model in whose world it is."""
        with self._turn:
            return self._native.map_models()

    def finish(self) -> Reconstruction:
        """Try the frames without a pose again, settle an unknown camera, and smooth.

        The result has the frames that were added, and the points that they see.
        """

        def work() -> Reconstruction:
            with self._turn:
                return self._native.finish()

        return Job(work).result()

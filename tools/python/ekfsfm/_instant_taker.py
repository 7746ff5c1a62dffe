"""What `Mapper` and `Localizer` share: taking a rig's images."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from numpy.typing import ArrayLike

from ekfsfm import _core
from ekfsfm._poses import PoseEstimate
from ekfsfm._rig import exposures_of


class InstantTaker:
    """Hands instants to a native object, one thread at a time."""

    _native: _core.Mapper | _core.Localizer
    _turn: AbstractContextManager[object]
    _cameras: int

    def add_rig(
        self,
        images: Sequence[ArrayLike | None],
        time: float | Sequence[float],
        masks: Sequence[ArrayLike | None] | None = None,
    ) -> PoseEstimate:
        """Take an instant of the rig, with an entry for each camera. Return the first one's pose.

        All images but the first may be None, and each camera may have a time of its own.
        """
        exposures = exposures_of(images, time, masks, self._cameras)
        with self._turn:
            return self._native.add(exposures)

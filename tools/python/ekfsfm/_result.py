"""The reconstruction of a capture, which can be written."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._poses import Evaluation, StampedPose
from ekfsfm._saved_map import SavedMap
from ekfsfm._scene import Reconstruction

if TYPE_CHECKING:
    import pycolmap


@dataclass(frozen=True)
class GeoPoint:
    """Degrees north and east on WGS 84, and metres."""

    latitude: float
    longitude: float
    height: float


@dataclass(frozen=True)
class DenseSummary:
    """What a result's dense.ply and its mesh hold. Without a mesh, it has no `triangles`.

    `views` got a depth map, and `cropped` means to the object of an orbit.
    """

    views: int
    points: int
    vertices: int
    triangles: int
    cropped: bool
    watertight: bool
    seconds: float


@dataclass(frozen=True, eq=False, repr=False)
class Result(Reconstruction):
    """What `reconstruct`, `localize`, `merge`, `align` or `densify` found: at least one model.

    `hints` name sensor data that was not asked for. `origin` is that of a georeferenced world.
    It is `partial` if the run was cancelled. `skipped_frames` could not be read, and are not among
    `frames`. `errors` are against the ground truth, and `folder` is where the run wrote it.
    `dense` describes the dense cloud and the mesh there.
    """

    hints: list[str]
    origin: GeoPoint | None
    partial: bool
    skipped_frames: int
    errors: Evaluation | None
    folder: Path | None
    seconds: float
    dense: DenseSummary | None
    _native: _core.Result

    @property
    def map(self) -> SavedMap | None:
        """Its map, if the run was to save it. A pickle does not hold it."""
        native = self._native.map()
        return None if native is None else SavedMap(native)

    def poses(self, model: int = 0) -> list[StampedPose]:
        """Return one model's poses, each with its place in the whole input."""
        self._require_model(model)
        return self._native.poses(model)

    def write(
        self,
        folder: AnyPath,
        *,
        overwrite: bool = False,
        model_format: Literal["binary", "text"] = "binary",
    ) -> None:
        """Write the files that the command does, all or none, or raise `FileError`.

        `overwrite` replaces an earlier result, and never any other file.
        """
        self._native.write(folder, overwrite, model_format)

    def to_pycolmap(self, model: int = 0) -> "pycolmap.Reconstruction":
        """Return a model as pycolmap reads it from the written files.

        Its pixels count from a corner, so they are half a pixel greater than ours.
        """
        self._require_model(model)
        try:
            import pycolmap
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError("to_pycolmap() needs the extra ekfsfm[pycolmap]") from error
        with tempfile.TemporaryDirectory() as folder:
            self.write(folder)
            return pycolmap.Reconstruction(Path(folder, "sparse", str(model)))

    def __reduce__(self) -> tuple[Callable[[bytes], "Result"], tuple[bytes]]:
        return unpickle, (self._native.to_bytes(),)


def unpickle(packed: bytes) -> Result:
    """Restore a result. Stored pickles name this function, so it must stay where it is."""
    return _core.result_from_bytes(packed)

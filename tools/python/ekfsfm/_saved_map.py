"""Maps that can be used again."""

from dataclasses import dataclass

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._background import Job
from ekfsfm._scene import Reconstruction


@dataclass(frozen=True, eq=False, repr=False)
class SavedMap:
    """Keyframes with their descriptors, points, covariances and cameras. It never changes.

    It cannot be pickled. `write` it, and give other processes the path.
    """

    _native: _core.SavedMap

    def scene(self) -> Reconstruction:
        """Return its poses, points and cameras."""
        return self._native.scene()

    def write(self, file: AnyPath) -> None:
        """Write it whole or not at all. It replaces an earlier map, and never any other file."""
        self._native.write(file)


def read_map(path: AnyPath) -> SavedMap:
    """Read a map's file, or the one in a result's folder. Raises `FileError`."""
    return SavedMap(_core.read_map(path))


def import_map(model: AnyPath, images: AnyPath | None = None) -> SavedMap:
    """Make a map of a COLMAP model, or of a result that has none, from its images.

    `images` is their folder or their video. Unless given, it is sought where COLMAP and our results
    have it. Raises `FileError`.
    """
    return SavedMap(Job(lambda: _core.import_map(model, images)).result())

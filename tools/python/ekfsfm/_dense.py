"""A dense cloud and a mesh, from a finished result."""

from collections.abc import Callable
from typing import Literal

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._progress import Progress
from ekfsfm._result import Result
from ekfsfm._runs import supervised


def densify(
    result: AnyPath,
    *,
    out: AnyPath,
    overwrite: bool = False,
    images: AnyPath | None = None,
    masks: AnyPath | None = None,
    mesh: bool = False,
    detail: float = 1,
    crop: Literal["auto", "none"] = "auto",
    watertight: bool = False,
    model_format: Literal["binary", "text"] = "binary",
    threads: int = 0,
    verbose: int = 0,
    progress: bool | Callable[[Progress], object] | None = None,
    cancelled: Callable[[], object] | None = None,
) -> Result:
    """Write a result or a COLMAP model into `out`, with a dense cloud and perhaps a mesh.

    The keywords are the flags of ``ekfsfm densify``, and the last two are as for `reconstruct`.
    Raises `FileError`, also if the images show no surface, and ValueError.
    """
    keywords: dict[str, object] = {
        "out": out,
        "overwrite": overwrite,
        "images": images,
        "masks": masks,
        "mesh": mesh,
        "detail": detail,
        "crop": crop,
        "watertight": watertight,
        "model_format": model_format,
        "threads": threads,
    }
    _core.set_verbosity(verbose)
    return supervised(
        lambda report, is_cancelled: _core.densify(result, keywords, report, is_cancelled, None),
        progress,
        cancelled,
    )

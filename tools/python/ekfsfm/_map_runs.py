"""The commands that use saved maps."""

import os
from collections.abc import Callable, Iterable
from typing import Literal

from numpy.typing import ArrayLike

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._camera import Camera, Lens
from ekfsfm._poses import Alignment
from ekfsfm._progress import Progress
from ekfsfm._result import Result
from ekfsfm._runs import capture_keywords, open_capture, supervised


def localize(
    path: AnyPath,
    map: AnyPath,
    camera: Camera | AnyPath | ArrayLike | None = None,
    *,
    out: AnyPath | None = None,
    overwrite: bool = False,
    map_images: AnyPath | None = None,
    lens: Lens | Literal["auto"] = "auto",
    rig: AnyPath = "auto",
    shutter: float | Literal["auto", "global"] = "auto",
    first: str | int | None = None,
    last: str | int | None = None,
    stride: int = 1,
    masks: AnyPath | None = None,
    ground_truth: AnyPath | None = None,
    align: Alignment | None = None,
    model_format: Literal["binary", "text"] = "binary",
    save_frames: bool = False,
    threads: int = 0,
    seed: int = 0,
    verbose: int = 0,
    progress: bool | Callable[[Progress], object] | None = None,
    cancelled: Callable[[], object] | None = None,
) -> Result:
    """Find the poses of an image folder, a video or a stream in an earlier map.

    `map` is a saved map, a result without one, or a COLMAP model. The rest is as for `reconstruct`.
    Raises `NoModelError` if no frame gets a pose.
    """
    keywords: dict[str, object] = {
        **capture_keywords(camera, lens, shutter, first, last, stride, masks, rig=rig),
        "out": out,
        "overwrite": overwrite,
        "map_images": map_images,
        "ground_truth": ground_truth,
        "align": align,
        "model_format": model_format,
        "save_frames": save_frames,
        "threads": threads,
        "seed": seed,
    }
    _core.set_verbosity(verbose)
    capture = open_capture(path, keywords)
    return supervised(
        lambda report, is_cancelled: _core.localize(capture, map, keywords, report, is_cancelled),
        progress,
        cancelled,
        is_stream=capture.is_stream(),
    )


def merge(
    maps: Iterable[AnyPath],
    *,
    out: AnyPath | None = None,
    overwrite: bool = False,
    ground_truth: AnyPath | None = None,
    align: Alignment | None = None,
    model_format: Literal["binary", "text"] = "binary",
    save_map: bool = True,
    threads: int = 0,
    seed: int = 0,
    verbose: int = 0,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Result:
    """Join saved maps where they overlap, and adjust the whole.

    Those that do not overlap stay models of their own, with a warning. The keywords are as for
    `reconstruct`.
    """
    if isinstance(maps, str | os.PathLike):
        raise TypeError("maps is a list of paths, not one path")
    paths = list(maps)
    keywords: dict[str, object] = {
        "out": out,
        "overwrite": overwrite,
        "ground_truth": ground_truth,
        "align": align,
        "model_format": model_format,
        "save_map": save_map,
        "threads": threads,
        "seed": seed,
    }
    _core.set_verbosity(verbose)
    return supervised(lambda report, _: _core.merge(paths, keywords, report), progress)

"""A whole capture, as the command maps it."""

from collections.abc import Callable
from typing import Literal

from numpy.typing import ArrayLike

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._camera import Camera, Lens
from ekfsfm._glimpse import Glimpse
from ekfsfm._poses import Alignment
from ekfsfm._progress import Progress
from ekfsfm._result import Result
from ekfsfm._runs import capture_keywords, open_capture, spelt, supervised


def reconstruct(
    path: AnyPath,
    camera: Camera | AnyPath | ArrayLike | None = None,
    *,
    out: AnyPath | None = None,
    overwrite: bool = False,
    lens: Lens | Literal["auto"] = "auto",
    rig: AnyPath = "auto",
    shutter: float | Literal["auto", "global"] = "auto",
    imu: AnyPath | None = None,
    gps: AnyPath | None = None,
    control: AnyPath | None = None,
    check: AnyPath | None = None,
    crs: str | None = None,
    marker_size: float | None = None,
    upright: bool = False,
    dense: bool = False,
    mesh: bool = False,
    detail: float = 1,
    crop: Literal["auto", "none"] = "auto",
    watertight: bool = False,
    first: str | int | None = None,
    last: str | int | None = None,
    stride: int = 1,
    masks: AnyPath | None = None,
    order: Literal["auto", "given", "any"] = "auto",
    live: bool | Literal["auto", "on", "off"] = "auto",
    ground_truth: AnyPath | None = None,
    align: Alignment | None = None,
    init: Literal["auto", "ground-truth"] = "auto",
    preset: Literal["default", "paper"] = "default",
    refine: bool | Literal["full", "none"] | None = None,
    registration: str = "ekfpnp",
    sift: Literal["native", "opencv"] = "native",
    model_format: Literal["binary", "text"] = "binary",
    save_frames: bool = False,
    save_pinhole: bool = False,
    save_map: bool = False,
    threads: int = 0,
    seed: int = 0,
    verbose: int = 0,
    progress: bool | Callable[[Progress], object] | None = None,
    view: Callable[[Glimpse], object] | None = None,
    cancelled: Callable[[], object] | None = None,
) -> Result:
    """Turn an image folder, a video or a stream into points and poses.

    The keywords down to `verbose` are the flags of ``ekfsfm reconstruct``. `camera` is a `Camera`,
    a 3x3 matrix, the numbers (fx, fy, cx, cy, ...) or a calibration file. Nothing is written
    without `out`.

    `progress` shows a bar, by default only in a terminal or a notebook, or is called instead.
    `view` is given each frame once that is mapped. Once `cancelled` returns true, the frames so
    far make a partial result. All three are called on other threads, and what they raise ends the
    run and comes out here.

    Ctrl-C raises KeyboardInterrupt, and nothing is written unless that has begun. For a stream,
    the first one is the end of the input. While densifying, what is finished is written.

    Each of the result's warnings is issued as a `ReconstructionWarning`. Raises
    `NoModelError`, `FileError` and ValueError.
    """
    keywords: dict[str, object] = {
        **capture_keywords(camera, lens, shutter, first, last, stride, masks, imu, gps, rig),
        "control": control,
        "check": check,
        "crs": crs,
        "marker_size": marker_size,
        "upright": upright,
        "dense": dense,
        "mesh": mesh,
        "detail": detail,
        "crop": crop,
        "watertight": watertight,
        "out": out,
        "overwrite": overwrite,
        "order": order,
        "live": spelt("live", live, {"auto": None, "on": True, "off": False}),
        "ground_truth": ground_truth,
        "align": align,
        "init": init,
        "preset": preset,
        "refine": spelt("refine", refine, {"full": True, "none": False}),
        "registration": registration,
        "sift": sift,
        "model_format": model_format,
        "save_frames": save_frames,
        "save_pinhole": save_pinhole,
        "save_map": save_map,
        "threads": threads,
        "seed": seed,
    }
    _core.set_verbosity(verbose)
    capture = open_capture(path, keywords)
    return supervised(
        lambda report, is_cancelled: _core.reconstruct(
            capture, keywords, report, view, is_cancelled
        ),
        progress,
        cancelled,
        is_stream=capture.is_stream(),
    )

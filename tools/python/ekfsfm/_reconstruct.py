"""A whole capture, as the command maps it."""

import contextlib
import os
import threading
import warnings
from collections.abc import Callable
from typing import Literal

from numpy.typing import ArrayLike

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._background import Job
from ekfsfm._camera import Camera, Lens, camera_from
from ekfsfm._errors import ReconstructionWarning
from ekfsfm._glimpse import Glimpse
from ekfsfm._poses import Alignment
from ekfsfm._progress import Progress, ProgressBar, is_watched
from ekfsfm._result import Result


def reconstruct(
    path: AnyPath,
    camera: Camera | AnyPath | ArrayLike | None = None,
    *,
    out: AnyPath | None = None,
    overwrite: bool = False,
    lens: Lens | Literal["auto"] = "auto",
    shutter: float | Literal["auto", "global"] = "auto",
    imu: AnyPath | None = None,
    gps: AnyPath | None = None,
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
    the first one is the end of the input.

    Each of the result's warnings is issued as a `ReconstructionWarning`. Raises
    `NoModelError`, `FileError` and ValueError.
    """
    keywords: dict[str, object] = {
        **_camera_keywords(camera, "pinhole" if lens == "auto" else lens),
        "out": out,
        "overwrite": overwrite,
        "lens": None if lens == "auto" else lens,
        "shutter": _spelt("shutter", shutter, {"auto": None, "global": 0.0}),
        "imu": "" if imu == "auto" else imu,
        "gps": "" if gps == "auto" else gps,
        "first": None if first is None else str(first),
        "last": None if last is None else str(last),
        "stride": stride,
        "masks": masks,
        "order": order,
        "live": _spelt("live", live, {"auto": None, "on": True, "off": False}),
        "ground_truth": ground_truth,
        "align": align,
        "init": init,
        "preset": preset,
        "refine": _spelt("refine", refine, {"full": True, "none": False}),
        "registration": registration,
        "sift": sift,
        "model_format": model_format,
        "save_frames": save_frames,
        "save_pinhole": save_pinhole,
        "threads": threads,
        "seed": seed,
    }
    _core.set_verbosity(verbose)
    source = os.fspath(path)
    # A stream may never send its first frame.
    capture = Job(lambda: _core.open_capture(source, keywords), is_awaited_at_exit=False).result()
    with contextlib.ExitStack() as stack:
        report = progress if callable(progress) else None
        if progress is True or (progress is None and is_watched()):
            report = stack.enter_context(contextlib.closing(ProgressBar()))
        result = _run(capture, keywords, report, view, cancelled)
    for warning in result.warnings:
        warnings.warn(warning, ReconstructionWarning, stacklevel=2)
    return result


def _spelt(name: str, value: object, words: dict[str, object]) -> object:
    """Return what one of the command's words means, and any other value as it is."""
    if not isinstance(value, str):
        return value
    if value not in words:
        raise ValueError(f"{name} cannot be {value!r}; its words are {', '.join(words)}")
    return words[value]


def _camera_keywords(camera: Camera | AnyPath | ArrayLike | None, lens: Lens) -> dict[str, object]:
    if isinstance(camera, str | os.PathLike):
        text = os.fspath(camera)
        may_be_numbers = text.isascii() and not os.path.exists(text)
        numbers = _core.parse_camera(text, lens) if may_be_numbers else None
        return {"camera": numbers, "calibration": camera if numbers is None else None}
    return {"camera": None if camera is None else camera_from(camera, lens), "calibration": None}


def _run(
    capture: _core.Capture,
    keywords: dict[str, object],
    report: Callable[[Progress], object] | None,
    view: Callable[[Glimpse], object] | None,
    cancelled: Callable[[], object] | None,
) -> Result:
    has_ended, is_abandoned = threading.Event(), threading.Event()

    def on_progress(now: Progress) -> None:
        if is_abandoned.is_set():
            raise KeyboardInterrupt
        if report is not None:
            report(now)

    def is_cancelled() -> bool:
        if is_abandoned.is_set():
            raise KeyboardInterrupt
        return has_ended.is_set() or (cancelled is not None and bool(cancelled()))

    is_stream = capture.is_stream()
    job = Job(lambda: _core.reconstruct(capture, keywords, on_progress, view, is_cancelled))
    try:
        if is_stream:
            with contextlib.suppress(KeyboardInterrupt):
                job.wait()
            has_ended.set()
        job.wait()
    except BaseException:
        is_abandoned.set()
        # It holds the output folder until it stops, at its next frame or step.
        job.wait()
        raise
    return job.result()

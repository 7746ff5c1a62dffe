"""What the functions that run a whole command share."""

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
from ekfsfm._progress import Progress, ProgressBar, is_watched
from ekfsfm._result import Result


def spelt(name: str, value: object, words: dict[str, object]) -> object:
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


def capture_keywords(
    camera: Camera | AnyPath | ArrayLike | None,
    lens: Lens | Literal["auto"],
    shutter: float | Literal["auto", "global"],
    first: str | int | None,
    last: str | int | None,
    stride: int,
    masks: AnyPath | None,
    imu: AnyPath | None = None,
    gps: AnyPath | None = None,
    rig: AnyPath = "auto",
) -> dict[str, object]:
    """Return what was recorded, as the native module takes it."""
    return {
        **_camera_keywords(camera, "pinhole" if lens == "auto" else lens),
        "lens": None if lens == "auto" else lens,
        "shutter": spelt("shutter", shutter, {"auto": None, "global": 0.0}),
        "imu": "" if imu == "auto" else imu,
        "gps": "" if gps == "auto" else gps,
        "rig": "" if rig == "auto" else None if rig == "none" else rig,
        "first": None if first is None else str(first),
        "last": None if last is None else str(last),
        "stride": stride,
        "masks": masks,
    }


def open_capture(path: AnyPath, keywords: dict[str, object]) -> _core.Capture:
    """Open it so that Ctrl-C is heard, since a stream may never send its first frame."""
    source = os.fspath(path)
    return Job(lambda: _core.open_capture(source, keywords), is_awaited_at_exit=False).result()


def supervised(
    run: Callable[[Callable[[Progress], None], Callable[[], bool]], Result],
    progress: bool | Callable[[Progress], object] | None,
    cancelled: Callable[[], object] | None = None,
    *,
    is_stream: bool = False,
) -> Result:
    """Call `run` with where to report and what to ask whether to end. Issue its warnings."""
    has_ended, is_abandoned = threading.Event(), threading.Event()
    # Then there is a sparse result to keep, so the run is asked to end and not broken off.
    is_densifying = threading.Event()
    report = progress if callable(progress) else None

    def must_stop() -> bool:
        if is_abandoned.is_set() and not is_densifying.is_set():
            raise KeyboardInterrupt
        return is_abandoned.is_set()

    def on_progress(now: Progress) -> None:
        if now.stage == "densifying":
            is_densifying.set()
        if not must_stop() and report is not None:
            report(now)

    def is_cancelled() -> bool:
        return must_stop() or has_ended.is_set() or (cancelled is not None and bool(cancelled()))

    with contextlib.ExitStack() as stack:
        if progress is True or (progress is None and is_watched()):
            report = stack.enter_context(contextlib.closing(ProgressBar()))
        job = Job(lambda: run(on_progress, is_cancelled))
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
    result = job.result()
    for warning in result.warnings:
        warnings.warn(warning, ReconstructionWarning, stacklevel=3)
    return result

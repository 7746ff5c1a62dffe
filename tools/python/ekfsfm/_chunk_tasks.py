"""What the workers do. Each task may run again, even after it has ended, to the same effect."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ekfsfm import _core
from ekfsfm._errors import FileError
from ekfsfm._result import Result


@dataclass(frozen=True)
class Work:
    """What a task took. `reused` says that it found its map already made."""

    name: str
    seconds: float
    reused: bool = False


@dataclass(frozen=True)
class Written:
    """What a result holds, which is too large to send back whole."""

    frames: int
    # Of each model.
    registered: list[int]
    points: int
    warnings: list[str]
    position_rmse: float | None


def _keep(file: Path, make: Callable[[], _core.SavedMap]) -> Work:
    start = time.perf_counter()
    try:
        _core.read_map(file)
    except FileError:
        # It is missing, or a power cut has damaged it.
        file.unlink(missing_ok=True)
        make().write(file)
        return Work(file.stem, time.perf_counter() - start)
    return Work(file.stem, time.perf_counter() - start, reused=True)


def map_chunk(
    capture: Path, keywords: dict[str, object], overlap: int, share: float, file: Path
) -> Work:
    """Map the frames that `keywords` select."""
    return _keep(
        file,
        lambda: _core.map_chunk(_core.open_capture(capture, keywords), keywords, overlap, share),
    )


def join_chunks(
    maps: list[Path],
    keywords: dict[str, object],
    overlap: int,
    share: float,
    file: Path,
    *_after: Work,
) -> Work:
    """Join neighbours, and close the loops between them."""
    return _keep(file, lambda: _core.join_chunks(maps, keywords, overlap, share))


def _finish(name: str, run: Callable[[], Result]) -> tuple[Work, Written]:
    start = time.perf_counter()
    result = run()
    return Work(name, time.perf_counter() - start), Written(
        len(result.frames) + result.skipped_frames,
        [model.frame_count for model in result.models],
        sum(len(model.points) for model in result.models),
        result.warnings,
        None if result.errors is None else result.errors.position_rmse,
    )


def merge_chunks(
    maps: list[Path], keywords: dict[str, object], *_after: Work
) -> tuple[Work, Written]:
    """Join the last few, adjust the whole, and write the result."""
    return _finish("merge", lambda: _core.merge(maps, keywords, lambda _: None))


def map_whole(capture: Path, keywords: dict[str, object]) -> tuple[Work, Written]:
    """Reconstruct a capture that is only one chunk long."""
    opened = _core.open_capture(capture, keywords)
    return _finish(
        "whole", lambda: _core.reconstruct(opened, keywords, lambda _: None, None, lambda: False)
    )

"""The commands that take a finished result further."""

import warnings
from dataclasses import dataclass
from typing import Literal

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._errors import ReconstructionWarning
from ekfsfm._result import Result
from ekfsfm._runs import supervised


@dataclass(frozen=True)
class ExportedShot:
    """What a program must be set to, for the camera that `export` wrote.

    `width` and `height` are the plates', in pixels. The sensor and the focal lengths are in mm.
    """

    first_frame: int
    last_frame: int
    frames_per_second: float
    width: int
    height: int
    sensor_width: float
    sensor_height: float
    min_focal_length: float
    max_focal_length: float
    warnings: list[str]


def align(
    result: AnyPath,
    *,
    out: AnyPath | None = None,
    overwrite: bool = False,
    control: AnyPath | None = None,
    check: AnyPath | None = None,
    crs: str | None = None,
    marker_size: float | None = None,
    upright: bool = False,
    picks: AnyPath | None = None,
    images: AnyPath | None = None,
    model_format: Literal["binary", "text"] = "binary",
    threads: int = 0,
    verbose: int = 0,
) -> Result:
    """Give the result in a folder its scale, its up or its place, without mapping again.

    The keywords are the flags of ``ekfsfm align``. Nothing is written without `out`. Raises
    `FileError`, also if the model cannot be given what was asked for, and ValueError.
    """
    keywords: dict[str, object] = {
        "out": out,
        "overwrite": overwrite,
        "control": control,
        "check": check,
        "crs": crs,
        "marker_size": marker_size,
        "upright": upright,
        "picks": picks,
        "images": images,
        "model_format": model_format,
        "threads": threads,
    }
    _core.set_verbosity(verbose)
    return supervised(lambda *_: _core.align(result, keywords), progress=False)


def export(
    result: AnyPath,
    to: AnyPath,
    *,
    overwrite: bool = False,
    plates: AnyPath | None = None,
    start_frame: int = 0,
    model: int = 0,
    images: AnyPath | None = None,
) -> ExportedShot:
    """Write the animated camera of the result in a folder, as .glb, .usda or .chan.

    The keywords are the flags of ``ekfsfm export``. Raises `FileError` and ValueError.
    """
    keywords: dict[str, object] = {
        "overwrite": overwrite,
        "plates": plates,
        "start_frame": start_frame,
        "model": model,
        "images": images,
    }
    shot = _core.export(result, to, keywords)
    for warning in shot.warnings:
        warnings.warn(warning, ReconstructionWarning, stacklevel=2)
    return shot


def export_mesh(result: AnyPath, to: AnyPath, *, overwrite: bool = False) -> None:
    """Write the mesh of the result in a folder, as .obj or .stl.

    Raises `FileError` and ValueError.
    """
    for warning in _core.export_mesh(result, to, overwrite):
        warnings.warn(warning, ReconstructionWarning, stacklevel=2)

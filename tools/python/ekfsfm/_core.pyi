from collections.abc import Callable
from typing import final

import numpy as np
from numpy.typing import NDArray

import ekfsfm
from ekfsfm._arrays import AnyPath, Bytes, Floats

VERSION: str

@final
class Filter:
    def update(
        self,
        time: float,
        points: Floats,
        pixels: Floats,
        ids: NDArray[np.int64],
        sigmas: Floats,
        covariances: Floats,
        /,
    ) -> ekfsfm.PoseEstimate: ...
    def add_imu(self, time: float, gyroscope: Floats, accelerometer: Floats, /) -> None: ...
    def inertial(self) -> ekfsfm.ImuState | None: ...
    def predict(self, time: float, /) -> ekfsfm.PoseEstimate: ...
    def smooth(self) -> list[ekfsfm.PoseEstimate]: ...

@final
class Mapper:
    def __init__(
        self,
        camera: ekfsfm.Camera,
        refine: bool,
        estimate_camera: bool,
        seed: int,
        may_change_lens: bool,
        allow_other_sizes: bool,
        readout: float | None,
        imu: ekfsfm.Imu | None,
        live: bool,
        viewer: Callable[[ekfsfm.Glimpse], object] | None,
    ) -> None: ...
    def add(self, image: Bytes, time: float, mask: Bytes | None) -> ekfsfm.PoseEstimate: ...
    def add_imu(self, time: float, gyroscope: Floats, accelerometer: Floats, /) -> None: ...
    def in_metres(self) -> bool: ...
    def finish(self) -> ekfsfm.Reconstruction: ...
    def close(self) -> None: ...

@final
class Capture:
    def is_stream(self) -> bool: ...

@final
class Result:
    def poses(self, model: int, /) -> list[ekfsfm.StampedPose]: ...
    def write(self, folder: AnyPath, overwrite: bool, model_format: str, /) -> None: ...
    def to_bytes(self) -> bytes: ...

def set_verbosity(level: int, /) -> None: ...
def check_camera(camera: ekfsfm.Camera, /) -> None: ...
def parse_camera(text: str, lens: str, /) -> ekfsfm.Camera | None: ...
def project(camera: ekfsfm.Camera, points: Floats, /) -> Floats: ...
def unproject(camera: ekfsfm.Camera, pixels: Floats, /) -> Floats: ...
def new_filter(
    camera: ekfsfm.Camera,
    preset: str,
    keep_history: bool,
    seed: int,
    readout: float,
    width: int,
    height: int,
    imu: ekfsfm.Imu | None,
    gravity: Floats,
) -> Filter: ...
def open_capture(path: AnyPath, keywords: dict[str, object], /) -> Capture: ...
def reconstruct(
    capture: Capture,
    keywords: dict[str, object],
    on_progress: Callable[[ekfsfm.Progress], object],
    on_glimpse: Callable[[ekfsfm.Glimpse], object] | None,
    cancelled: Callable[[], bool],
) -> ekfsfm.Result: ...
def result_from_bytes(packed: bytes, /) -> ekfsfm.Result: ...
def read_trajectory(path: AnyPath, /) -> list[ekfsfm.StampedPose]: ...
def evaluate(
    estimate: list[ekfsfm.StampedPose], truth: list[ekfsfm.StampedPose], align: str, /
) -> ekfsfm.Evaluation: ...

"""What a reconstruction found."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ekfsfm._arrays import Bytes, Floats
from ekfsfm._camera import Camera
from ekfsfm._imu import ImuFit
from ekfsfm._poses import MayHavePose, PoseEstimate, StampedPose


@dataclass(frozen=True)
class SceneCamera:
    """What some frames were taken with.

    `sigma` has the standard deviations of its numbers, which are 0 unless they were estimated.
    Cameras of one `group` differ only by a zoom, a stabiliser's shift, or a few pixels of size.
    """

    camera: Camera
    width: int
    height: int
    sigma: dict[str, float]
    group: int


@dataclass(frozen=True, eq=False)
class RigMount:
    """How a rig holds one of its further cameras, in the unit of the largest model.

    `cam_from_first` is None if the images neither bore it out nor showed one. It is `contradicted`
    if they showed another than the one `given`. The standard deviations are along the worst axis.
    """

    rig_camera: int
    camera: SceneCamera
    given: Floats | None
    cam_from_first: Floats | None
    rotation_sigma: float
    translation_sigma: float
    contradicted: bool


@dataclass(frozen=True)
class Shutter:
    """`readout` is from the first line to the last, in the unit of the frames' times."""

    kind: Literal["unknown", "global", "rolling"]
    readout: float
    readout_sigma: float


@dataclass(frozen=True)
class World:
    """What is settled of a model's world: metres, z up, and x east with y north.

    The standard deviations are a share of any length, and radians.
    """

    in_metres: bool
    upright: bool
    georeferenced: bool
    scale_sigma: float
    up_sigma: float
    heading_sigma: float


@dataclass(frozen=True)
class WeakTie:
    """Two frames' indices, between which a model hangs together by few points or has no scale."""

    kind: Literal["few_points", "scale"]
    frame: int
    other: int
    shared_points: int


@dataclass(frozen=True, eq=False)
class ControlPoint:
    """A point whose place was surveyed, and how the model fits it.

    `residual` is where its marks meet, less that place, in metres east, north and up. `problem`
    says why it was left out, if it was. `error` is the RMS of the `marks` that were used, in
    pixels, and `wrong_marks` names the images of the others.
    """

    name: str
    is_check: bool
    problem: str
    residual: Floats | None
    marks: int
    error: float
    wrong_marks: list[str]


@dataclass(frozen=True, eq=False)
class Tracks:
    """Point i is seen in ``frames[starts[i]:starts[i + 1]]``, at the same rows of `pixels`."""

    starts: NDArray[np.int64]
    frames: NDArray[np.int32]
    pixels: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Model:
    """Points that share a world with some frames.

    `points` is (N, 3), `colours` is (N, 3) RGB, and `errors` is each one's mean in pixels. They
    are read-only views, with gaps between their rows. `point_sigma` is how far a typical point may
    be off against the path, and `height_sigma` how far in height, if the world is upright.
    """

    points: Floats
    colours: Bytes
    errors: Floats
    tracks: Tracks
    frame_count: int
    world: World
    point_sigma: float
    height_sigma: float


@dataclass(frozen=True, eq=False)
class Frame(MayHavePose):
    """One frame, with the index of its model.

    Without a pose, that, `cam_from_world` and `covariance` are None, and `reason` says why.
    `filtered` is what the filter said at the time. A `coasted` pose is the IMU's alone.
    `fix_residual` is the GPS fix less the centre, in metres. A `Mapper`'s frames have no names.
    `rig_camera` is 0 for a rig's first camera, whose frame comes before the others' of its instant.
    """

    name: str
    time: float
    cam_from_world: Floats | None
    covariance: Floats | None
    model: int | None
    reason: str
    camera: SceneCamera
    keyframe: bool
    coasted: bool
    filtered: PoseEstimate
    fix_residual: Floats | None
    fix_is_outlier: bool
    rig_camera: int


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """All frames in their order, and the models that they make, the largest first.

    Each model has a world of its own. If there is none, `failure` says why.
    """

    frames: list[Frame]
    models: list[Model]
    cameras: list[SceneCamera]
    shutter: Shutter
    imu: ImuFit | None
    rig: list[RigMount]
    control: list[ControlPoint]
    weak_ties: list[WeakTie]
    warnings: list[str]
    failure: str

    @property
    def points(self) -> Floats:
        """The largest model's (N, 3) points."""
        return self.models[0].points if self.models else np.empty((0, 3))

    @property
    def colours(self) -> Bytes:
        """Their (N, 3) red, green and blue."""
        return self.models[0].colours if self.models else np.empty((0, 3), np.uint8)

    @property
    def camera(self) -> Camera:
        """As given or as estimated. If there are several, that of the usual frames."""
        return self.cameras[0].camera

    def poses(self, model: int = 0) -> list[StampedPose]:
        """Return one model's poses, as `evaluate` takes them. Of a rig, the first camera's."""
        self._require_model(model)
        firsts = [frame for frame in self.frames if frame.rig_camera == 0]
        return [
            StampedPose(frame.cam_from_world, frame.name, frame.time, i, "stated", len(firsts))
            for i, frame in enumerate(firsts)
            if frame.model == model and frame.cam_from_world is not None
        ]

    def _require_model(self, model: int) -> None:
        if not 0 <= model < len(self.models):
            raise IndexError(f"there is no model {model}: {self.failure or repr(self)}")

    def __repr__(self) -> str:
        models = "; ".join(f"{m.frame_count} frames, {len(m.points)} points" for m in self.models)
        return f"<{type(self).__name__} of {len(self.frames)} frames: {models or 'no model'}>"

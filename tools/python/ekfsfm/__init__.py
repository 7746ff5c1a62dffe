"""Incremental structure from motion, with a covariance for every pose.

A pose is a 4x4 ``cam_from_world``. Camera axes are x right, y down and z forward, and pixel (0, 0)
is the centre of the top-left pixel. A covariance is of the camera's centre and then its rotation
vector in radians, both in world axes.
"""

from ekfsfm._camera import Camera, Lens
from ekfsfm._core import VERSION
from ekfsfm._dense import densify
from ekfsfm._errors import FileError, NoModelError, ReconstructionWarning
from ekfsfm._evaluate import evaluate, read_trajectory
from ekfsfm._filter import Ekfpnp
from ekfsfm._glimpse import Cloud, Glimpse
from ekfsfm._imu import Imu, ImuFit, ImuState
from ekfsfm._localizer import Localizer
from ekfsfm._map_runs import localize, merge
from ekfsfm._mapper import Mapper
from ekfsfm._poses import Evaluation, PoseEstimate, StampedPose
from ekfsfm._progress import Progress
from ekfsfm._reconstruct import reconstruct
from ekfsfm._result import DenseSummary, GeoPoint, Result
from ekfsfm._rig import RigCamera
from ekfsfm._saved_map import SavedMap, import_map, read_map
from ekfsfm._scene import (
    ControlPoint,
    Frame,
    Model,
    Reconstruction,
    RigMount,
    SceneCamera,
    Shutter,
    Tracks,
    WeakTie,
    World,
)
from ekfsfm._world import ExportedShot, align, export, export_mesh

__version__ = VERSION

__all__ = [
    "Camera",
    "Cloud",
    "ControlPoint",
    "DenseSummary",
    "Ekfpnp",
    "Evaluation",
    "ExportedShot",
    "FileError",
    "Frame",
    "GeoPoint",
    "Glimpse",
    "Imu",
    "ImuFit",
    "ImuState",
    "Lens",
    "Localizer",
    "Mapper",
    "Model",
    "NoModelError",
    "PoseEstimate",
    "Progress",
    "Reconstruction",
    "ReconstructionWarning",
    "Result",
    "RigCamera",
    "RigMount",
    "SavedMap",
    "SceneCamera",
    "Shutter",
    "StampedPose",
    "Tracks",
    "WeakTie",
    "World",
    "align",
    "densify",
    "evaluate",
    "export",
    "export_mesh",
    "import_map",
    "localize",
    "merge",
    "read_map",
    "read_trajectory",
    "reconstruct",
]

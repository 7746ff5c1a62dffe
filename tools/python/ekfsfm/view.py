"""A live view in Rerun. It needs the extra ``ekfsfm[rerun]``."""

from collections.abc import Sequence

import numpy as np

from ekfsfm._arrays import Bytes, Floats
from ekfsfm._camera import Camera
from ekfsfm._glimpse import Glimpse
from ekfsfm._poses import PoseEstimate, centre_of
from ekfsfm._scene import Frame, Reconstruction

try:
    import rerun as rr
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("ekfsfm.view needs the extra ekfsfm[rerun]") from error

__all__ = ["RerunView"]

_BLUE, _ORANGE, _GREEN, _RED = (70, 140, 255), (255, 160, 40), (60, 220, 90), (255, 70, 70)
_THIN = rr.Radius.ui_points(0.5)
# Rerun counts pixels from a corner, and we from the first one's centre.
_PIXEL_OFFSET = 0.5


class RerunView:
    """Shows each frame with its matches, the cloud, the cameras and their uncertainty.

    Give it as `view` to `reconstruct` or `Mapper`. Without a `recording`, it opens a viewer. The
    ellipsoids reach so many `sigmas` from each camera's centre.
    """

    def __init__(self, recording: rr.RecordingStream | None = None, sigmas: float = 3.0) -> None:
        if recording is None:
            recording = rr.RecordingStream("ekfsfm")
            recording.spawn()
        self.recording = recording
        self._sigmas = sigmas
        # The corners of a camera's outline in its own axes, as the latest cloud has it.
        self._outline: Floats = np.zeros((4, 3))
        recording.log("world", rr.ViewCoordinates.RDF, static=True)

    def __call__(self, glimpse: Glimpse) -> None:
        """Show one frame."""
        self.recording.set_time("frame", sequence=glimpse.frame)
        self._show_image(glimpse)
        if (cloud := glimpse.cloud) is not None:
            height, width = glimpse.image.shape[:2]
            self._fit_outline(glimpse.camera, width, height, cloud.points, cloud.keyframes)
            self._show_model(cloud.points, cloud.colours, cloud.keyframes)
        self._show_cameras("world/current", [glimpse.pose], _ORANGE)

    def show(self, result: Reconstruction, model: int = 0) -> None:
        """Show a finished model with all its frames, one step after the last of them."""
        points, colours = result.models[model].points, result.models[model].colours
        frames = [frame for frame in result.frames if frame.model == model]
        usual = frames[0].camera
        self.recording.set_time("frame", sequence=len(result.frames))
        self._fit_outline(usual.camera, usual.width, usual.height, points, frames)
        self._show_model(points, colours, frames)
        self._show_cameras("world/current", [], _ORANGE)

    def _show_image(self, glimpse: Glimpse) -> None:
        image = rr.Image(glimpse.image, "L" if glimpse.image.ndim == 2 else "BGR")
        self.recording.log("image", image.compress(jpeg_quality=85))
        seen = glimpse.pixels + _PIXEL_OFFSET
        self.recording.log("image/matches", rr.Points2D(seen, colors=_GREEN, radii=1.5))
        residuals = np.empty((0, 2, 2), np.float32)
        if (pose := glimpse.pose.cam_from_world) is not None:
            projected = glimpse.camera.project(glimpse.points @ pose[:3, :3].T + pose[:3, 3])
            residuals = np.stack([seen, projected + _PIXEL_OFFSET], axis=1, dtype=np.float32)
        self.recording.log("image/residuals", rr.LineStrips2D(residuals, colors=_RED, radii=_THIN))

    def _fit_outline(
        self,
        camera: Camera,
        width: int,
        height: int,
        points: Floats,
        views: Sequence[PoseEstimate | Frame],
    ) -> None:
        centre = views[-1].centre if views else None
        if centre is None or len(points) == 0:
            return
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [width, height] / 2
        # As a pinhole's, but of a size that a wide lens's outline can have too.
        corners /= max(camera.fx, width / 2)
        size = 0.05 * np.median(np.linalg.norm(points - centre, axis=1))
        self._outline = size * np.column_stack([corners, np.ones(4)])

    def _show_model(
        self, points: Floats, colours: Bytes, views: Sequence[PoseEstimate | Frame]
    ) -> None:
        self.recording.log(
            "world/points", rr.Points3D(points, colors=np.ascontiguousarray(colours))
        )
        self._show_cameras("world/cameras", views, _BLUE)

    def _show_cameras(
        self, entity: str, views: Sequence[PoseEstimate | Frame], colour: tuple[int, int, int]
    ) -> None:
        poses = [view.cam_from_world for view in views if view.cam_from_world is not None]
        if not poses:
            self.recording.log(f"{entity}/outlines", rr.Clear())
            self.recording.log(f"{entity}/uncertainty", rr.Clear())
            return
        centres = np.array([centre_of(pose) for pose in poses])
        # One stroke through every edge of a pyramid, whose tip is row 4.
        stroke = np.vstack([self._outline, np.zeros(3)])[[0, 1, 2, 3, 0, 4, 1, 2, 4, 3]]
        strips = stroke @ np.array(poses)[:, :3, :3] + centres[:, np.newaxis]
        self.recording.log(
            f"{entity}/outlines", rr.LineStrips3D(strips, colors=colour, radii=_THIN)
        )

        covariances = np.array([v.covariance[:3, :3] for v in views if v.covariance is not None])
        variances, axes = np.linalg.eigh(np.nan_to_num(covariances))
        axes *= np.sign(np.linalg.det(axes))[:, np.newaxis, np.newaxis]
        self.recording.log(
            f"{entity}/uncertainty",
            rr.Ellipsoids3D(
                half_sizes=self._sigmas * np.sqrt(variances.clip(0)), colors=_RED, line_radii=_THIN
            ),
            rr.InstancePoses3D(translations=centres, mat3x3=axes),
        )

"""Lenses and mounts, from ``camera_info`` and the static transforms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ekfsfm._arrays import Floats
from ekfsfm._ros_topics import is_rectified, namespace_of


def _numbers(info: Any, name: str) -> Floats:
    """ROS 1 spells these in capitals."""
    return np.asarray(getattr(info, name if hasattr(info, name) else name.upper()), np.float64)


def _rigid(rotation: Floats, translation: Sequence[float]) -> Floats:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation, translation
    return matrix


class FrameTree:
    """The static transforms."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Floats]] = {}

    def add(self, stamped: Any) -> None:
        """Take a ``TransformStamped``, which has the child's pose in its parent."""
        q, t = stamped.transform.rotation, stamped.transform.translation
        cross = np.array([[0, -q.z, q.y], [q.z, 0, -q.x], [-q.y, q.x, 0]])
        size = q.x**2 + q.y**2 + q.z**2 + q.w**2
        if not size > 0:
            raise ValueError(f"the transform to {stamped.child_frame_id} has no rotation")
        rotation = np.eye(3) + 2 * (q.w * cross + cross @ cross) / size
        parent = stamped.header.frame_id.lstrip("/")
        self._parents[stamped.child_frame_id.lstrip("/")] = (
            parent,
            _rigid(rotation, [t.x, t.y, t.z]),
        )

    def _root_of(self, frame: str) -> tuple[str, Floats]:
        frame, root_from_frame = frame.lstrip("/"), np.eye(4)
        for _ in range(len(self._parents) + 1):
            if frame not in self._parents:
                return frame, root_from_frame
            frame, parent_from_child = self._parents[frame]
            root_from_frame = parent_from_child @ root_from_frame
        raise ValueError(f"its static transforms go in a circle through {frame}")

    def between(self, to: str, source: str) -> Floats | None:
        """Return to_from_source. One name for two sensors says nothing of where they are."""
        (root, root_from_to), (other, root_from_source) = self._root_of(to), self._root_of(source)
        if root != other or to.lstrip("/") == source.lstrip("/"):
            return None
        return np.asarray(np.linalg.solve(root_from_to, root_from_source), np.float64)


@dataclass(frozen=True)
class LogCamera:
    """A camera's topic, the frame that its images name, and its ``CameraInfo`` or None."""

    topic: str
    frame: str
    info: Any

    @staticmethod
    def among(topic: str, frame: str, infos: Mapping[str, Any], is_alone: bool) -> "LogCamera":
        """Take the info beside the topic, or else the only one that can be its own."""
        known = {name: info for name, info in infos.items() if _numbers(info, "k")[0] > 0}
        alike = [info for info in known.values() if is_alone or info.header.frame_id == frame]
        beside = known.get(namespace_of(topic) + "/camera_info")
        return LogCamera(topic, frame, beside or (alike[0] if len(alike) == 1 else None))

    def lens(self) -> dict[str, object]:
        """Return what EuRoC's ``sensor.yaml`` would say."""
        info, rectified = self.info, is_rectified(self.topic)
        matrix = _numbers(info, "p" if rectified else "k").reshape(3, -1)
        x, y = (info.roi.x_offset, info.roi.y_offset)
        size = [info.roi.width or info.width, info.roi.height or info.height]
        lens: dict[str, object] = {"resolution": size} if all(size) else {}
        lens["intrinsics"] = (matrix[[0, 1, 0, 1], [0, 1, 2, 2]] - [0, 0, x, y]).tolist()
        if not rectified and info.distortion_model:
            lens["distortion_model"] = info.distortion_model
            lens["distortion_coefficients"] = _numbers(info, "d").tolist()
        return lens

    def from_rectified_left(self) -> Floats:
        """Return its pose as a stereo calibration has it."""
        projection, turn = _numbers(self.info, "p").reshape(3, 4), _numbers(self.info, "r")
        shift = _rigid(np.eye(3), np.linalg.solve(projection[:, :3], projection[:, 3]).tolist())
        if is_rectified(self.topic) or not turn.any():
            return shift
        return _rigid(turn.reshape(3, 3).T, [0, 0, 0]) @ shift


def chain_of(cameras: Sequence[LogCamera], tree: FrameTree) -> list[Floats]:
    """Return each further camera's pose from the one before, or none unless all are known."""
    steps = [tree.between(b.frame, a.frame) for a, b in zip(cameras, cameras[1:], strict=False)]
    if all(step is not None for step in steps):
        return [step for step in steps if step is not None]
    infos = [camera.info for camera in cameras]
    if len(infos) != 2 or any(info is None for info in infos):
        return []
    if not any(_numbers(info, "p")[[3, 7]].any() for info in infos):
        return []
    return [cameras[1].from_rectified_left() @ np.linalg.inv(cameras[0].from_rectified_left())]

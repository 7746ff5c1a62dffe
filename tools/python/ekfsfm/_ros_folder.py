"""Writes a log as a folder in EuRoC's layout, one message at a time."""

import contextlib
import json
import math
import shutil
import sqlite3
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TextIO

from rosbags.highlevel import AnyReader, AnyReaderError
from rosbags.rosbag1 import ReaderError as Ros1Error
from rosbags.rosbag2 import ReaderError as Ros2Error
from rosbags.typesys import Stores, get_typestore

from ekfsfm._arrays import AnyPath
from ekfsfm._errors import FileError, ReconstructionWarning
from ekfsfm._ros_geometry import FrameTree, LogCamera, chain_of
from ekfsfm._ros_images import file_of
from ekfsfm._ros_topics import Topics, choose

RIG_FILE = "rig.yaml"
_SOURCE_FILE = "source.json"
_TABLES = {
    "imu": ("imu0/data.csv", "#timestamp [ns],w_x,w_y,w_z,a_x,a_y,a_z"),
    "gps": ("cam0/gps.csv", "time,latitude,longitude,altitude,accuracy,vertical_accuracy"),
}


def _stamp_of(message: Any) -> int:
    return int(message.header.stamp.sec) * 10**9 + int(message.header.stamp.nanosec)


def _imu_row(message: Any) -> list[object] | None:
    turn, force = message.angular_velocity, message.linear_acceleration
    return [_stamp_of(message), turn.x, turn.y, turn.z, force.x, force.y, force.z]


def _gps_row(message: Any) -> list[object] | None:
    if message.status.status < 0 or not math.isfinite(message.latitude + message.longitude):
        return None
    east, north, up = message.position_covariance[::4]
    seconds, fraction = divmod(_stamp_of(message), 10**9)
    sigmas = [math.sqrt(v) if v > 0 else "" for v in ((east + north) / 2, up)]
    height = message.altitude if math.isfinite(message.altitude) else ""
    return [f"{seconds}.{fraction:09}", message.latitude, message.longitude, height, *sigmas]


def _write_yaml(file: Path, values: Mapping[str, object]) -> None:
    file.write_text("".join(f"{key}: {json.dumps(value)}\n" for key, value in values.items()))


class _Folder:
    """Keeps only the images' names, and what describes the sensors."""

    def __init__(self, root: Path, topics: Topics, stack: contextlib.ExitStack) -> None:
        self._root, self._topics = root, topics
        self._folders = {t: root / f"mav0/cam{i}" for i, t in enumerate(topics.cameras)}
        self._names: dict[str, dict[int, str]] = {topic: {} for topic in topics.cameras}
        self._repeats = dict.fromkeys(topics.cameras, 0)
        self._frames: dict[str, str] = {}
        self._infos: dict[str, Any] = {}
        self._tree = FrameTree()
        self._tables: dict[str, tuple[str, TextIO]] = {}
        for folder in self._folders.values():
            (folder / "data").mkdir(parents=True)
        for sensor, topic in topics.sensors.items():
            name, header = _TABLES[sensor]
            (root / "mav0" / name).parent.mkdir(exist_ok=True)
            self._tables[topic] = sensor, stack.enter_context((root / "mav0" / name).open("w"))
            print(header, file=self._tables[topic][1])

    def add(self, topic: str, message: Any) -> None:
        if topic in self._topics.transforms:
            for stamped in message.transforms:
                self._tree.add(stamped)
            return
        self._frames.setdefault(topic, message.header.frame_id)
        if topic in self._tables:
            sensor, table = self._tables[topic]
            if row := (_imu_row if sensor == "imu" else _gps_row)(message):
                print(*row, sep=",", file=table)
        elif topic not in self._folders:
            self._infos.setdefault(topic, message)
        elif (stamp := _stamp_of(message)) in self._names[topic]:
            self._repeats[topic] += 1
        else:
            suffix, content = file_of(message)
            self._names[topic][stamp] = f"{stamp}{suffix}"
            (self._folders[topic] / "data" / f"{stamp}{suffix}").write_bytes(content)

    def finish(self) -> Iterator[str]:
        """Write the lists and the calibration, and yield the warnings."""
        cameras = []
        for topic, folder in self._folders.items():
            names, repeats = self._names[topic], self._repeats[topic]
            if repeats >= len(names):
                raise ValueError(f"{topic}: most of its headers have no stamp of their own")
            if repeats:
                yield f"{topic}: {repeats} images were left out, since they repeat a stamp"
            rows = "".join(f"{stamp},{names[stamp]}\n" for stamp in sorted(names))
            (folder / "data.csv").write_text("#timestamp [ns],filename\n" + rows)
            is_alone = len(self._folders) == 1
            cameras.append(LogCamera.among(topic, self._frames[topic], self._infos, is_alone))
            if cameras[-1].info is not None:
                _write_yaml(folder / "sensor.yaml", cameras[-1].lens())
        if chain := chain_of(cameras, self._tree):
            steps = {f"cam{i + 1}": {"T_cn_cnm1": step.tolist()} for i, step in enumerate(chain)}
            _write_yaml(self._root / RIG_FILE, steps)
        imu = self._frames.get(self._topics.sensors.get("imu", ""))
        if imu and (mount := self._tree.between(cameras[0].frame, imu)) is not None:
            _write_yaml(
                self._root / "mav0/imu0/camchain.yaml", {"cam0": {"T_cam_imu": mount.tolist()}}
            )


def _source_of(log: Path, topics: Topics) -> dict[str, object]:
    files = sorted(log.iterdir()) if log.is_dir() else [log]
    return {
        "log": str(log.resolve()),
        "files": [
            [file.stat().st_size, file.stat().st_mtime_ns] for file in files if file.is_file()
        ],
        **vars(topics),
    }


def _is_there(folder: Path, source: dict[str, object], overwrite: bool) -> bool:
    if not folder.exists():
        return False
    if not (folder / _SOURCE_FILE).is_file():
        raise FileError(f"{folder}: ekfsfm did not write this; move it or choose another --out")
    if (folder / _SOURCE_FILE).read_text() == json.dumps(source, indent=1):
        return True
    if not overwrite:
        raise FileError(f"{folder}: it holds another log or other topics; add --overwrite")
    return False


def _write(reader: AnyReader, topics: Topics, root: Path) -> list[str]:
    taken = {*topics.cameras, *topics.infos, *topics.transforms, *topics.sensors.values()}
    with contextlib.ExitStack() as stack:
        folder = _Folder(root, topics, stack)
        for link, _, raw in reader.messages(
            [one for one in reader.connections if one.topic in taken]
        ):
            try:
                folder.add(link.topic, reader.deserialize(raw, link.msgtype))
            except (ValueError, TypeError) as error:
                raise ValueError(f"{link.topic}: {error}") from error
        return list(folder.finish())


def extract(
    log: AnyPath,
    folder: AnyPath,
    topics: Sequence[str] = (),
    *,
    overwrite: bool = False,
    needed: Sequence[str] = (),
) -> None:
    """Write a log's images, sensors and calibration as a folder that `ekfsfm.reconstruct` takes.

    Of a kind of message that `topics` names, only those are taken, and the first camera is the
    first one named. `needed` may hold "imu" and "gps". A folder that has the same already is left
    as it is, and `overwrite` replaces one of another log. Raises `FileError`.
    """
    path, target = Path(log), Path(folder)
    staged = target.with_name(f".{target.name}.partial")
    if not path.exists():
        raise FileError(f"{path}: No such file or directory")
    try:
        with AnyReader([path], default_typestore=get_typestore(Stores.LATEST)) as reader:
            types = {link.topic: link.msgtype for link in reader.connections if link.msgcount}
            chosen = choose(types, topics, needed)
            source = _source_of(path, chosen)
            if _is_there(target, source, overwrite):
                return
            shutil.rmtree(staged, ignore_errors=True)
            doubts = _write(reader, chosen, staged)
        (staged / _SOURCE_FILE).write_text(json.dumps(source, indent=1))
        if target.exists():
            shutil.rmtree(target)
        staged.rename(target)
    except (AnyReaderError, Ros1Error, Ros2Error, sqlite3.Error, ValueError) as error:
        raise FileError(f"{path}: {error}") from error
    finally:
        shutil.rmtree(staged, ignore_errors=True)
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", ReconstructionWarning, stacklevel=2)

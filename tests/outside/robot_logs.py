"""Writes logs: ROS 1 for a name that ends in .bag, and else ROS 2, as MCAP if it ends so."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag1 import Writer as Ros1Writer
from rosbags.rosbag2 import StoragePlugin
from rosbags.rosbag2 import Writer as Ros2Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore
from ruamel.yaml import YAML
from scipy.spatial.transform import Rotation

# A topic, the stamp, the message's type, and its fields. Those that are left out are zero.
Message = tuple[str, int, str, dict[str, Any]]
TRANSFORMS = "tf2_msgs/msg/TFMessage"


def header(stamp: int, frame: str) -> dict[str, Any]:
    return {"stamp": {"sec": stamp // 10**9, "nanosec": stamp % 10**9}, "frame_id": frame}


def _xyz(values: Iterable[float]) -> dict[str, float]:
    return dict(zip("xyzw", map(float, values), strict=False))


def _build(store: Typestore, kind: str, given: dict[str, Any]) -> Any:
    def value_of(description: Any, value: Any) -> Any:
        if description[0].name == "BASE":
            return value or ("" if description[1][0] == "string" else 0)
        if description[0].name == "NAME":
            return _build(store, description[1], value or {})
        item, length = description[1]
        if item[0].name == "NAME":
            return [value_of(item, one) for one in value]
        return np.array([0] * length if value is None else value, item[1][0]).ravel()

    fields = store.fielddefs[kind][1]
    return store.types[kind](**{name: value_of(of, given.get(name.lower())) for name, of in fields})


def write(log: Path, messages: Iterable[Message]) -> None:
    is_ros1 = log.suffix == ".bag"
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY)
    if TRANSFORMS not in store.types:
        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TRANSFORMS)
        )
    storage = StoragePlugin.MCAP if log.name.endswith("mcap") else StoragePlugin.SQLITE3
    links: dict[str, Any] = {}
    with Ros1Writer(log) if is_ros1 else Ros2Writer(log, version=9, storage_plugin=storage) as out:
        for topic, stamp, kind, fields in sorted(messages, key=lambda message: message[1]):
            if topic not in links:
                links[topic] = out.add_connection(topic, kind, typestore=store)
            serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
            # A recorder's own clock is late, and uneven.
            out.write(
                links[topic],
                stamp + 10**9 + stamp % 7919,
                serialize(_build(store, kind, fields), kind),
            )


def _described(sensor: Path) -> dict[str, Any]:
    file = sensor / "sensor.yaml"
    text = file.read_text().removeprefix("%YAML:1.0") if file.exists() else "{}"
    return dict(YAML(typ="safe").load(text))


def _rows(sensor: Path) -> list[list[str]]:
    lines = (sensor / "data.csv").read_text().splitlines()
    return [line.split(",") for line in lines if not line.startswith("#")]


def messages_of(root: Path) -> Iterator[Message]:
    transforms = []
    for sensor in sorted((root / "mav0").iterdir()):
        name, described, rows = sensor.name, _described(sensor), _rows(sensor)
        first = int(rows[0][0])
        mount = described.get("T_BS", np.eye(4))
        pose = np.reshape(mount["data"] if isinstance(mount, dict) else mount, (4, 4))
        turn = _xyz(Rotation.from_matrix(pose[:3, :3]).as_quat())
        moved = {"translation": _xyz(pose[:3, 3]), "rotation": turn}
        transforms.append(
            {"header": header(first, "body"), "child_frame_id": name, "transform": moved}
        )
        for stamp, *values in rows:
            fields: dict[str, Any] = {"header": header(int(stamp), name)}
            if name.startswith("imu"):
                fields["angular_velocity"] = _xyz(map(float, values[:3]))
                fields["linear_acceleration"] = _xyz(map(float, values[3:]))
                yield f"/{name}", int(stamp), "sensor_msgs/msg/Imu", fields
            else:
                fields |= {
                    "format": "jpeg",
                    "data": np.fromfile(sensor / "data" / values[0], np.uint8),
                }
                yield (
                    f"/{name}/image_raw/compressed",
                    int(stamp),
                    "sensor_msgs/msg/CompressedImage",
                    fields,
                )
        if "intrinsics" in described:
            fx, fy, cx, cy = described["intrinsics"]
            width, height = described.get("resolution", (0, 0))
            info = {
                "header": header(first, name),
                "width": width,
                "height": height,
                "k": [fx, 0, cx, 0, fy, cy, 0, 0, 1],
                "distortion_model": "plumb_bob",
                "d": [*described.get("distortion_coefficients", [0] * 4), 0],
            }
            yield f"/{name}/camera_info", first, "sensor_msgs/msg/CameraInfo", info
    yield "/tf_static", first, TRANSFORMS, {"transforms": transforms}

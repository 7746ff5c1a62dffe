"""Which of a log's topics are its cameras and its sensors."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_IMAGES = ("Image", "CompressedImage")
_SENSORS = {"imu": "Imu", "gps": "NavSatFix"}
# What image_proc and image_transport make of one camera.
_VARIANT = re.compile(r"(/image(_raw|_mono|_color|_rect)*)?(/compressed)?$")


@dataclass(frozen=True)
class Topics:
    """`sensors` has the topic of "imu" and of "gps", where there is just one to take."""

    cameras: list[str]
    infos: list[str]
    transforms: list[str]
    sensors: dict[str, str]


def namespace_of(image_topic: str) -> str:
    """Return where its ``camera_info`` is."""
    return _VARIANT.sub("", image_topic, count=1)


def is_rectified(image_topic: str) -> bool:
    """Whether its images have had their distortion removed."""
    return "_rect" in image_topic.removesuffix("/compressed").rsplit("/", 1)[-1]


def _cameras_among(images: list[str]) -> list[str]:
    by_camera = defaultdict(list)
    for topic in images:
        if not re.search("depth|disparity|mask", topic, re.IGNORECASE):
            by_camera[namespace_of(topic)].append(topic)
    # The least processed images of each.
    chosen = [
        min(variants, key=lambda topic: (is_rectified(topic), topic.endswith("/compressed"), topic))
        for variants in by_camera.values()
    ]
    return sorted(chosen, key=lambda topic: re.sub(r"\d+", lambda n: n[0].zfill(9), topic))


def choose(types: Mapping[str, str], wanted: Sequence[str], needed: Sequence[str]) -> Topics:
    """Choose among topics with these message types. Raises ValueError with the reason.

    Of a kind that `wanted` names, only those are taken, in that order. `needed` are the sensors
    that must be found.
    """
    kinds = {topic: name.rsplit("/", 1)[-1] for topic, name in types.items()}
    for topic in wanted:
        if kinds.get(topic) not in (*_IMAGES, *_SENSORS.values(), "CameraInfo", "TFMessage"):
            raise ValueError(f"{topic} is none of its topics that can be used: {', '.join(kinds)}")

    def named(*of_kinds: str) -> list[str]:
        return [topic for topic in dict.fromkeys(wanted) if kinds[topic] in of_kinds]

    def present(*of_kinds: str) -> list[str]:
        return [topic for topic in kinds if kinds[topic] in of_kinds]

    cameras = named(*_IMAGES) or _cameras_among(present(*_IMAGES))
    if not cameras:
        raise ValueError(f"it has no topic of a camera's images, only: {', '.join(kinds)}")
    sensors = {}
    for sensor, kind in _SENSORS.items():
        candidates = named(kind) or present(kind)
        if len(candidates) == 1:
            sensors[sensor] = candidates[0]
        elif sensor in needed and candidates:
            raise ValueError(f"choose one of {', '.join(candidates)} with --topics")
        elif sensor in needed:
            raise ValueError(f"it has no topic of the type {kind}")
    static = [topic for topic in present("TFMessage") if topic.endswith("tf_static")]
    infos = named("CameraInfo") or present("CameraInfo")
    return Topics(cameras, infos, named("TFMessage") or static, sensors)

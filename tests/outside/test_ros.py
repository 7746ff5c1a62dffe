"""Robots' logs, beside the folders that they were written from."""

import sys
import tracemalloc

import cv2
import ekfsfm
import ekfsfm.ros
import numpy as np
import pytest
from program import call, contents, read_tum, reconstruct, run, summary
from rigged_walk import FIRST_STAMP, FRAMES, SECOND_FROM_FIRST
from robot_logs import header, messages_of, write

pytestmark = pytest.mark.filterwarnings("ignore::ekfsfm.ReconstructionWarning")
COMMAND = [sys.executable, "-m", "ekfsfm.ros"]
PIXELS = np.random.default_rng(0).integers(0, 256, (6, 8, 3), np.uint8)


def raw(topic, data=PIXELS, encoding="rgb8", stamp=FIRST_STAMP, frame="eye", **more):
    rows = data.view(np.uint8).reshape(len(data), -1)
    # Rows may be padded.
    rows = np.pad(rows, ((0, 0), (0, 4)))
    size = {"height": data.shape[0], "width": data.shape[1], "step": rows.shape[1]}
    fields = {"header": header(stamp, frame), "encoding": encoding, "data": rows, **size, **more}
    return topic, stamp, "sensor_msgs/msg/Image", fields


def extracted(tmp_path, messages, *topics, **options):
    log = tmp_path / "log.bag"
    if not log.exists():
        write(log, messages)
    ekfsfm.ros.extract(log, tmp_path / "out", topics, **options)
    return tmp_path / "out" / "mav0"


def same_path(one, other):
    (times, _, ours), (their_times, _, theirs) = (
        read_tum(r / "trajectory.tum") for r in (one, other)
    )
    return np.array_equal(times, their_times) and np.abs(ours - theirs).max() < 1e-3


@pytest.mark.parametrize(
    ("name", "inside", "words"),
    [
        ("walk.bag", None, "a ROS 1 bag"),
        ("walk_mcap", "*.mcap", "an MCAP log"),
        ("walk", None, "a ROS 2 bag"),
        ("walk", "*.db3", "a ROS 2 bag"),
    ],
)
def test_a_log_gives_the_folders_result(stereo, tmp_path, name, inside, words):
    write(tmp_path / name, messages_of(stereo / "walk"))
    log = next((tmp_path / name).glob(inside)) if inside else tmp_path / name
    refusal = run("reconstruct", log, "--out", tmp_path / "no", code=1).stderr
    assert words in refusal and "python -m ekfsfm.ros" in refusal
    said = call(*COMMAND, log, "--out", tmp_path / "out").stdout
    assert f"Registered {FRAMES} of {FRAMES} frames" in said and "in metres" in said
    assert same_path(tmp_path / "out", stereo / "result")
    assert summary(tmp_path / "out")["warnings"] == []


def test_a_real_flight_gives_the_folders_result(data, tmp_path):
    root = data.parent / "field" / "euroc-stereo"
    if not root.exists():
        pytest.skip("there is no EuRoC root beside EKFSFM_DATA")
    reconstruct(root, tmp_path / "folder")
    for name in ("flight.bag", "flight_mcap"):
        write(tmp_path / name, messages_of(root))
        ekfsfm.ros.reconstruct(tmp_path / name, tmp_path / f"{name}.out")
        assert same_path(tmp_path / f"{name}.out", tmp_path / "folder")


def test_the_imu_and_gps_are_found_with_their_mounts(stereo, tmp_path):
    fixes = []
    for i, (east, north, up) in enumerate(read_tum(stereo / "walk" / "truth.tum")[2]):
        place = {"latitude": -33.5 + north / 110_927, "longitude": -70.5 + east / 92_931}
        fields = {"header": header(FIRST_STAMP + i * 10**8, "gps"), "altitude": 800 + up, **place}
        fields["position_covariance"] = 4e-4 * np.eye(3)
        if i == 9:
            fields |= {"status": {"status": -1}, "latitude": 0.0}
        fixes.append(("/fix", FIRST_STAMP + i * 10**8, "sensor_msgs/msg/NavSatFix", fields))
    write(tmp_path / "a.bag", [*messages_of(stereo / "walk"), *fixes])
    result = ekfsfm.ros.reconstruct(tmp_path / "a.bag", tmp_path / "out", imu="auto", gps="auto")
    world = result.models[0].world
    assert world.in_metres and world.upright and world.georeferenced and result.warnings == []
    assert np.allclose(result.rig[0].given, SECOND_FROM_FIRST)
    assert np.allclose(result.imu.cam_from_imu[:3, 3], [0.02, 0, -0.05], atol=0.005)
    with pytest.raises(ekfsfm.FileError, match="overwrite"):
        ekfsfm.ros.reconstruct(tmp_path / "a.bag", tmp_path / "out")


def test_a_rectified_pairs_baseline_is_in_its_projections(stereo, tmp_path):
    messages = []
    for side, shift in (("left", 0), ("right", -60)):
        lens = {
            "k": [9, 0, 4, 0, 9, 3, 0, 0, 1],
            "d": [0.1, 0, 0, 0, 0],
            "distortion_model": "plumb_bob",
        }
        lens |= {
            "header": header(FIRST_STAMP, "eye"),
            "p": [500, 0, 3, shift, 0, 500, 2, 0, 0, 0, 1, 0],
        }
        messages += [
            raw(f"/{side}/image_rect"),
            (f"/{side}/camera_info", FIRST_STAMP, "sensor_msgs/msg/CameraInfo", lens),
        ]
    cameras = extracted(tmp_path, messages)
    lens = (cameras / "cam1" / "sensor.yaml").read_text()
    assert "[500.0, 500.0, 3.0, 2.0]" in lens and "distortion" not in lens
    assert "[1.0, 0.0, 0.0, -0.12]" in (cameras.parent / "rig.yaml").read_text()


@pytest.mark.parametrize(
    ("encoding", "data", "shown"),
    [
        ("rgb8", PIXELS, PIXELS[..., ::-1]),
        ("bgr8", PIXELS, PIXELS),
        ("bgra8", np.dstack([PIXELS, PIXELS[..., 0]]), PIXELS),
        ("mono8", PIXELS[..., 0].copy(), PIXELS[..., 0]),
        ("mono16", (PIXELS[..., 0] * np.uint16(3)).astype(">u2"), PIXELS[..., 0] * np.uint16(3)),
        ("yuv422", PIXELS[..., :2].copy(), PIXELS[..., 1]),
        ("bayer_rggb8", np.tile(np.uint8([[40, 80], [80, 200]]), (3, 4)), np.full((6, 8), 100)),
    ],
)
def test_raw_images_lose_nothing(tmp_path, encoding, data, shown):
    cameras = extracted(tmp_path, [raw("/image", data, encoding, is_bigendian=1)])
    [file] = (cameras / "cam0" / "data").iterdir()
    assert np.array_equal(cv2.imread(str(file), cv2.IMREAD_UNCHANGED), shown)


def test_topics_are_chosen_where_that_is_unambiguous(tmp_path):
    images = ["/cam10/image_raw", "/cam2/image_rect", "/cam2/image_raw", "/cam2/depth/image_raw"]
    messages = [raw(topic, stamp=FIRST_STAMP + i) for i, topic in enumerate(images)]
    messages += [(imu, FIRST_STAMP, "sensor_msgs/msg/Imu", {}) for imu in ("/imu/a", "/imu/b")]

    def stamps(*topics, **options):
        cameras = extracted(tmp_path, messages, *topics, **options)
        return [int(file.stem) - FIRST_STAMP for file in sorted(cameras.glob("cam*/data/*"))]

    assert stamps() == [2, 0]
    before = contents(tmp_path / "out")
    for words, topics, options in [
        ("choose one of /imu/a, /imu/b", [], {"needed": ["imu"]}),
        ("no topic of the type NavSatFix", [], {"needed": ["gps"]}),
        ("/other is none of its topics", ["/other"], {}),
        ("add --overwrite", [images[0]], {}),
    ]:
        with pytest.raises(ekfsfm.FileError, match=words):
            stamps(*topics, **options)
    assert contents(tmp_path / "out") == before
    assert stamps(images[0], images[1], "/imu/b", overwrite=True, needed=["imu"]) == [0, 1]


def test_what_cannot_be_read_is_named_and_leaves_nothing(tmp_path):
    write(tmp_path / "whole.bag", [raw("/image", stamp=FIRST_STAMP + i) for i in range(3)])
    write(tmp_path / "unstamped.bag", [raw("/image", stamp=0)] * 3)
    write(tmp_path / "floats.bag", [raw("/image", encoding="32FC1")])
    write(tmp_path / "whole_mcap", [raw("/image")])
    (tmp_path / "cut.bag").write_bytes((tmp_path / "whole.bag").read_bytes()[:4500])
    (tmp_path / "cut.mcap").write_bytes(next(tmp_path.glob("*/*.mcap")).read_bytes()[:900])
    (tmp_path / "text.db3").write_text("no database")
    causes = {"unstamped.bag": "no stamp", "floats.bag": "32FC1", "none.bag": "No such file"}
    for name in (*causes, "cut.bag", "cut.mcap", "text.db3"):
        said = call(*COMMAND, tmp_path / name, "--out", tmp_path / "out", code=1).stderr
        assert said.startswith(f"ekfsfm: {tmp_path / name}: ") and causes.get(name, "") in said
        assert not list((tmp_path / "out").glob("*"))
    (tmp_path / "out" / "log").mkdir(parents=True)
    said = call(*COMMAND, tmp_path / "whole.bag", "--out", tmp_path / "out", "--overwrite", code=1)
    assert "did not write this" in said.stderr


def test_the_log_is_not_held_in_memory(tmp_path):
    frame = np.zeros((1000, 1000), np.uint8)
    write(tmp_path / "log.bag", [raw("/image", frame, "mono8", FIRST_STAMP + i) for i in range(80)])
    tracemalloc.start()
    extracted(tmp_path, [])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6

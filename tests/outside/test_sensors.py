"""--imu and --gps, against the true path."""

import json
import shutil

import numpy as np
import pytest
from program import call, read_tum, reconstruct, run, summary
from scipy.spatial.transform import Rotation
from sensed_walk import DARK, DEGREE, FRAMES, MOUNT, ORIGIN, make_walk, write_table


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return make_walk(tmp_path_factory.mktemp("walk"))


def test_an_imu_gives_metres_and_up_and_bridges_darkness(walk, tmp_path):
    folder, true_rotations, true_centres = walk
    result = reconstruct(folder, tmp_path, "--imu", "auto", "--save-pinhole")
    assert [model["world"]["in_metres"] for model in result["models"]] == [True]
    assert [frame["fate"] for frame in result["frames"]] == [
        "coasted" if i in DARK else "registered" for i in range(FRAMES)
    ]
    assert result["imu"]["time_offset"] == pytest.approx(0.015, abs=0.005)
    mount = Rotation.from_quat(result["imu"]["cam_from_imu"]["rotation_xyzw"])
    assert np.degrees((mount * MOUNT.inv()).magnitude()) < 1
    _, rotations, centres = read_tum(tmp_path / "trajectory.tum")
    turn = true_rotations[0] @ rotations[0].T
    assert np.degrees(np.arccos(turn[2, 2])) < 0.5
    assert np.abs((centres - centres[0]) @ turn.T + true_centres[0] - true_centres).max() < 0.05
    seen = FRAMES - len(DARK)
    assert len(json.loads((tmp_path / "transforms.json").read_text())["frames"]) == seen
    assert len(list((tmp_path / "pinhole" / "images").iterdir())) == seen
    truth = tmp_path / "trajectory.tum"
    errors = run("evaluate", tmp_path, "--ground-truth", truth, "--json").stdout
    assert json.loads(errors)["matched"] == FRAMES


def test_without_the_flag_there_is_a_hint_and_a_refused_imu_changes_nothing(walk, tmp_path):
    folder, _, _ = walk
    part = ["--stride", 2]
    done = run("reconstruct", folder, "--out", tmp_path / "plain", *part)
    assert "data.csv has IMU samples; --imu auto would use them" in done.stdout
    assert "imu" not in summary(tmp_path / "plain")
    log = np.loadtxt(folder / "mav0" / "imu0" / "data.csv", delimiter=",")
    log[:, 1:4] = 0.3 * np.sin(np.outer(log[:, 0], [3, 5, 7]))
    np.savetxt(tmp_path / "other.txt", log, "%.6f")
    result = reconstruct(folder, tmp_path / "other", "--imu", tmp_path / "other.txt", *part)
    assert "the gyroscope disagrees" in result["imu"]["reason"]
    for name in ("trajectory.tum", "points.ply"):
        assert (tmp_path / "other" / name).read_bytes() == (tmp_path / "plain" / name).read_bytes()


def test_a_log_with_a_gap_or_an_early_end_is_named(walk, tmp_path):
    folder, _, _ = walk
    lines = (folder / "mav0" / "imu0" / "data.csv").read_text().splitlines(keepends=True)
    (tmp_path / "torn.csv").write_text("".join(lines[:210] + lines[310:1000]))
    result = reconstruct(folder, tmp_path / "out", "--imu", tmp_path / "torn.csv", "--stride", 2)
    assert "torn.csv: it has a gap of 0.5" in str(result["warnings"])
    assert "torn.csv: it does not cover all frames: it ends 0." in str(result["warnings"])


def test_sensors_that_cannot_be_used_are_errors_before_the_work(walk, demo, tmp_path):
    (tmp_path / "early.csv").write_text("0,0,0,0,0,0,9.8\n0.01,0,0,0,0,0,9.8\n")
    for source, flags, cause in [
        (walk[0], ["--imu", tmp_path / "early.csv"], "early.csv: it does not cover the frames"),
        (walk[0], ["--imu", tmp_path / "none.csv"], "none.csv"),
        (walk[0], ["--imu", "auto", "--order", "any"], "in the order of their times"),
        (walk[0], ["--imu", "auto", "--preset", "paper"], "takes no IMU"),
        (demo / "scene", ["--imu", tmp_path / "early.csv"], "needs the frames' times"),
        (demo / "scene", ["--gps", "auto"], "no GPS in their EXIF"),
    ]:
        assert cause in run("reconstruct", source, "--out", tmp_path / "out", *flags, code=1).stderr
        assert not (tmp_path / "out").exists()


def write_exif(images, places, _folder):
    for image, (latitude, longitude, height) in zip(images, places, strict=True):
        tags = f"-GPSLatitude*={latitude} -GPSLongitude*={longitude} -GPSAltitude={height}"
        call("exiftool", "-overwrite_original", *tags.split(), image)


def write_gpx(images, places, folder):
    """The camera's clock is at UTC-5, and does not say so."""
    points = ""
    for i, (image, (latitude, longitude, height)) in enumerate(zip(images, places, strict=True)):
        call("exiftool", "-overwrite_original", f"-DateTimeOriginal=2024:03:01 07:0{i}:00", image)
        points += (
            f'<trkpt lat="{latitude}" lon="{longitude}"><ele>{height}</ele>'
            f"<time>2024-03-01T12:0{i}:00Z</time></trkpt>"
        )
    (folder / "images" / "day.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")


@pytest.mark.parametrize("write", [write_exif, write_table, write_gpx])
def test_gps_puts_the_model_on_the_map(demo, tmp_path, write):
    scene, out = tmp_path / "scene", tmp_path / "out"
    shutil.copytree(demo / "scene", scene)
    _, true_rotations, true_centres = read_tum(scene / "groundtruth.txt")
    true_centres = 50 * (true_centres - true_centres[0])
    places = ORIGIN + true_centres[:, [1, 0, 2]] / DEGREE
    write(sorted((scene / "images").iterdir()), places, scene)
    assert "--gps auto would use them" in str(reconstruct(scene, out)["hints"])
    assert not (out / "path.geojson").exists()

    result = reconstruct(scene, out, "--gps", "auto", "--overwrite")
    assert list(result["gps"]["origin"].values()) == pytest.approx(ORIGIN, abs=1e-4)
    assert (result["gps"]["fixes"], result["gps"]["outliers"]) == (10, 0)
    assert result["gps"]["residuals"]["max"] < 0.3
    assert result["warnings"] == []
    _, rotations, centres = read_tum(out / "trajectory.tum")
    assert np.abs(centres - true_centres).max() < 0.3
    assert np.abs(rotations - true_rotations).max() < 0.01
    line = json.loads((out / "path.geojson").read_text())["features"][0]["geometry"]
    assert np.abs((np.array(line["coordinates"])[:, [1, 0, 2]] - places) * DEGREE).max() < 0.3

"""A stereo pair, through the program and the Python package."""

import json
import shutil
import sys

import cv2
import ekfsfm
import numpy as np
import pycolmap
import pytest
from evo.core import metrics, sync
from evo.tools import file_interface
from program import call, check_pickle, read_tum, reconstruct, run, summary
from rigged_walk import FIRST_STAMP, FRAMES, HEIGHT, LENSES, SECOND_FROM_FIRST, WIDTH

pytestmark = pytest.mark.filterwarnings("ignore::ekfsfm.ReconstructionWarning")
NAMES = [f"{FIRST_STAMP + i * 10**8}.jpg" for i in range(FRAMES)]


def miss_in_metres(stereo, result):
    """By evo, with no scale fitted."""
    files = stereo / "walk" / "truth.tum", result / "trajectory.tum"
    truth, ours = sync.associate_trajectories(*map(file_interface.read_tum_trajectory_file, files))
    ours.align(truth)
    error = metrics.APE(metrics.PoseRelation.translation_part)
    error.process_data((truth, ours))
    assert ours.num_poses == FRAMES
    return error.get_statistic(metrics.StatisticsType.rmse)


def test_a_root_with_two_cameras_gives_one_path_in_metres(stereo):
    found = summary(stereo / "result")
    assert miss_in_metres(stereo, stereo / "result") < 0.003
    assert found["errors"]["position_rmse"] < 0.003
    assert found["warnings"] == []
    assert found["models"][0]["world"]["in_metres"]
    assert found["counts"]["frames"] == found["counts"]["registered"] == FRAMES
    assert [frame["name"] for frame in found["frames"]] == [f"cam0/{name}" for name in NAMES]
    assert found["frames"][3]["others"][0]["name"] == f"cam1/{NAMES[3]}"
    mount = found["rig"][0]["cam_from_first"]["translation"]
    assert np.allclose(mount, SECOND_FROM_FIRST[:3, 3], atol=1e-3)
    views = json.loads((stereo / "result" / "transforms.json").read_text())["frames"]
    assert sum((stereo / "result" / view["file_path"]).is_file() for view in views) == 2 * FRAMES
    said = run(
        "evaluate", stereo / "result", "--ground-truth", stereo / "walk" / "truth.tum"
    ).stdout
    assert f"{FRAMES} poses" in said


@pytest.mark.parametrize("form", ["binary", "text"])
def test_pycolmap_reads_the_rig_and_so_do_we(stereo, tmp_path, form):
    flags = ["--model-format", form, "--last", NAMES[19], "--overwrite", "--save-pinhole"]
    reconstruct(stereo / "walk", tmp_path, *flags)
    model = pycolmap.Reconstruction(tmp_path / "sparse" / "0")
    assert (model.num_rigs(), model.num_frames(), model.num_images()) == (1, 20, 40)
    model.update_point_3d_errors()
    assert model.compute_mean_reprojection_error() < 0.3
    assert pycolmap.Reconstruction(tmp_path / "pinhole" / "sparse" / "0").num_images() == 40

    (tmp_path / "theirs").mkdir()
    (model.write_text if form == "text" else model.write)(tmp_path / "theirs")
    again = reconstruct(stereo / "walk", tmp_path, *flags, "--rig", tmp_path / "theirs")
    assert np.allclose(again["rig"][0]["given"]["translation"], SECOND_FROM_FIRST[:3, 3], atol=1e-3)
    alone = reconstruct(stereo / "walk", tmp_path, *flags, "--rig", "none")
    assert "rig" not in alone and not list(tmp_path.glob("sparse/0/rigs.*"))


def test_the_first_camera_alone_is_what_its_folder_gives(stereo, tmp_path):
    reconstruct(stereo / "walk", tmp_path / "none", "--rig", "none")
    reconstruct(stereo / "walk" / "mav0" / "cam0", tmp_path / "folder")
    paths = [(tmp_path / name / "trajectory.tum").read_text() for name in ("none", "folder")]
    assert paths[0] == paths[1]
    paper = reconstruct(stereo / "walk", tmp_path / "paper", "--preset", "paper", "--stride", 4)
    assert any("only the rig's first camera" in warning for warning in paper["warnings"])


def test_one_given_lens_is_the_first_cameras(stereo, tmp_path):
    lens = stereo / "walk" / "mav0" / "cam0" / "sensor.yaml"
    for i, camera in enumerate([",".join(map(str, LENSES[0])), lens]):
        found = reconstruct(stereo / "walk", tmp_path / str(i), "--camera", camera)
        assert found["rig"] == summary(stereo / "result")["rig"]


def test_a_damaged_or_missing_image_costs_only_itself(stereo, tmp_path):
    cameras = shutil.copytree(stereo / "walk", tmp_path / "walk") / "mav0"
    (cameras / "cam1" / "data" / NAMES[7]).write_bytes(b"")
    (cameras / "cam1" / "data" / NAMES[20]).unlink()
    found = reconstruct(tmp_path / "walk", tmp_path / "out")
    assert found["frames"][7]["others"][0]["fate"] == "skipped"
    assert "others" not in found["frames"][20]
    assert miss_in_metres(stereo, tmp_path / "out") < 0.003
    assert pycolmap.Reconstruction(tmp_path / "out/sparse/0").num_images() == 2 * FRAMES - 2


def test_an_imu_and_gps_add_up_and_north(stereo, tmp_path):
    times, _, centres = read_tum(stereo / "walk" / "truth.tum")
    places = [-33.5, -70.5, 800] + centres[:, [1, 0, 2]] / [110_927, 92_931, 1]
    rows = np.c_[times, places, np.full(FRAMES, 0.02)]
    header = "time,latitude,longitude,altitude,accuracy"
    np.savetxt(tmp_path / "gps.csv", rows, "%.10f", ",", header=header, comments="")
    flags = ["--imu", "auto", "--gps", tmp_path / "gps.csv"]
    found = reconstruct(stereo / "walk", tmp_path / "out", *flags)
    assert found["imu"]["used"] and found["gps"]["used"]
    assert found["warnings"] == []
    ours = read_tum(tmp_path / "out" / "trajectory.tum")[2]
    assert np.abs((ours - ours[0]) - (centres - centres[0])).max() < 0.02


def test_its_maps_are_merged_and_localised_in(stereo, tmp_path):
    reconstruct(stereo / "walk", tmp_path / "a", "--last", NAMES[35], "--save-map")
    reconstruct(stereo / "walk", tmp_path / "b", "--first", NAMES[25], "--save-map")
    run("merge", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "both")
    assert miss_in_metres(stereo, tmp_path / "both") < 0.003
    assert pycolmap.Reconstruction(tmp_path / "both/sparse/0").num_images() == 2 * FRAMES
    run("localize", stereo / "walk", "--map", tmp_path / "both", "--out", tmp_path / "in")
    assert miss_in_metres(stereo, tmp_path / "in") < 0.005
    assert summary(tmp_path / "in")["frames"][-1]["others"][0]["fate"] == "registered"


def test_it_is_mapped_in_chunks(stereo, tmp_path):
    command = [sys.executable, "-m", "ekfsfm.distributed", stereo / "walk", "--chunk", 25]
    call(*command, "--out", tmp_path)
    assert len(list(tmp_path.glob("chunks/*/chunk*"))) == 4
    assert miss_in_metres(stereo, tmp_path) < 0.003
    assert summary(tmp_path)["models"][0]["world"]["in_metres"]


def test_python_maps_it_and_keeps_it_in_a_pickle(stereo, tmp_path):
    result = check_pickle(ekfsfm.reconstruct(stereo / "walk", last=NAMES[9]), tmp_path)
    assert [frame.rig_camera for frame in result.frames] == [0, 1] * 10
    assert len(result.poses()) == 10
    assert np.allclose(result.rig[0].given, SECOND_FROM_FIRST)
    assert ekfsfm.reconstruct(stereo / "walk", last=NAMES[19], rig="none").rig == []


@pytest.mark.parametrize("live", [False, True])
def test_the_mapper_and_the_localizer_take_instants(stereo, live):
    first, second = (ekfsfm.Camera(*lens) for lens in LENSES)
    rig = [ekfsfm.RigCamera(second, SECOND_FROM_FIRST)]
    folders = [stereo / "walk" / "mav0" / f"cam{i}" / "data" for i in range(2)]
    instants = [[cv2.imread(str(folder / name)) for folder in folders] for name in NAMES[:20]]
    mapper = ekfsfm.Mapper(first, rig=rig, live=live)
    for i, images in enumerate(instants):
        mapper.add_rig([images[0], None] if i == 5 else images, i / 10)
    assert mapper.in_metres
    scene = mapper.finish()
    assert (len(scene.frames), len(scene.poses())) == (39, 20)
    with pytest.raises(ValueError, match="for 2 cameras"):
        mapper.add_rig(instants[0][:1], 9)
    pose = ekfsfm.Localizer(mapper.save(), first, rig=rig).add_rig(instants[8], [0, 0])
    assert np.allclose(pose.cam_from_world, scene.poses()[8].cam_from_world, atol=0.005)


def test_the_filter_is_corrected_by_a_further_camera():
    first, second = (ekfsfm.Camera(*lens) for lens in LENSES)
    pixels = np.random.default_rng(0).uniform(0, [WIDTH, HEIGHT], (30, 2))
    in_second = second.unproject(pixels) * np.linspace(2, 5, 30)[:, None]
    points = (in_second - SECOND_FROM_FIRST[:3, 3]) @ SECOND_FROM_FIRST[:3, :3]
    ekf = ekfsfm.Ekfpnp(first, rig=[ekfsfm.RigCamera(second, SECOND_FROM_FIRST)])
    pose = ekf.update(0, points, pixels, cameras=[1] * 30)
    assert np.allclose(pose.cam_from_world, np.eye(4), atol=1e-6)

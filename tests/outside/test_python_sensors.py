"""An IMU and GPS through the Python package."""

import cv2
import ekfsfm
import numpy as np
import pytest
from program import check_pickle, read_tum, reconstruct
from scipy.spatial.transform import Rotation
from sensed_walk import DARK, DEGREE, FIRST_STAMP, FRAMES, MOUNT, ORIGIN, make_walk, write_table

pytestmark = pytest.mark.filterwarnings("ignore::ekfsfm.ReconstructionWarning")


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    return make_walk(tmp_path_factory.mktemp("walk"))


def check_metres(scene, true_centres):
    assert [model.world.in_metres for model in scene.models] == [True]
    assert [i for i, frame in enumerate(scene.frames) if frame.coasted] == list(DARK)
    assert scene.imu.time_offset == pytest.approx(0.015, abs=0.005)
    mount = Rotation.from_matrix(scene.imu.cam_from_imu[:3, :3])
    assert np.degrees((mount * MOUNT.inv()).magnitude()) < 1
    centres = np.array([frame.centre for frame in scene.frames])
    reach, true_reach = (np.linalg.norm(path - path[0], axis=1) for path in (centres, true_centres))
    assert np.abs(reach - true_reach).max() < 0.05


def test_the_imu_keyword_gives_the_programs_model(walk, tmp_path):
    folder, _, true_centres = walk
    check_metres(check_pickle(ekfsfm.reconstruct(folder, imu="auto"), tmp_path), true_centres)
    reconstruct(folder, tmp_path / "program", "--imu", "auto")
    ours, theirs = (tmp_path / name / "trajectory.tum" for name in ("again", "program"))
    assert ours.read_text() == theirs.read_text()


def test_a_mapper_that_is_fed_an_imu_comes_to_metres(walk):
    folder, _, true_centres = walk
    log = np.loadtxt(folder / "mav0" / "imu0" / "data.csv", delimiter=",")
    log[:, 0] -= FIRST_STAMP
    mapper = ekfsfm.Mapper(np.loadtxt(folder / "mav0" / "cam0" / "K.txt"), imu=ekfsfm.Imu())
    in_metres = []
    for file in sorted((folder / "mav0" / "cam0" / "data").iterdir()):
        time = (int(file.stem) - FIRST_STAMP * 10**9) / 1e9
        due, log = np.split(log, [np.searchsorted(log[:, 0], time + 0.03)])
        for sample in due:
            mapper.add_imu(sample[0], sample[1:4], sample[4:])
        mapper.add(cv2.imread(str(file)), time)
        in_metres.append(mapper.in_metres)
    assert (len(in_metres), in_metres[0], in_metres[-1]) == (FRAMES, False, True)
    check_metres(mapper.finish(), true_centres)


def test_the_gps_keyword_puts_the_model_on_the_map(demo, tmp_path):
    _, _, true_centres = read_tum(demo / "scene" / "groundtruth.txt")
    true_centres = 50 * (true_centres - true_centres[0])
    places = ORIGIN + true_centres[:, [1, 0, 2]] / DEGREE
    write_table(sorted((demo / "scene" / "images").iterdir()), places, tmp_path)
    result = check_pickle(ekfsfm.reconstruct(demo / "scene", gps=tmp_path / "gps.csv"), tmp_path)
    origin = result.origin
    assert [origin.latitude, origin.longitude, origin.height] == pytest.approx(ORIGIN, abs=1e-4)
    assert result.models[0].world.georeferenced
    assert np.abs([frame.centre for frame in result.frames] - true_centres).max() < 0.3
    assert 0 < np.abs([frame.fix_residual for frame in result.frames]).max() < 0.3
    assert (tmp_path / "again" / "path.geojson").exists()

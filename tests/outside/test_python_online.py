"""The Python package's cameras, filter, mapper and live view."""

import pickle
import sys
import threading

import cv2
import ekfsfm
import numpy as np
import pytest
import rerun
from ekfsfm.view import RerunView
from program import call
from rerun.chunk import RrdReader

CAMERA = ekfsfm.Camera(620, 620, 319.5, 239.5)
POINTS = np.random.default_rng(1).uniform([-2, -2, 4], [2, 2, 8], (60, 3))


@pytest.fixture(scope="module")
def images(demo):
    return [cv2.imread(str(file)) for file in sorted((demo / "scene" / "images").iterdir())]


def mapped(images, masks=None, **options):
    mapper = ekfsfm.Mapper(CAMERA, **options)
    poses = [mapper.add(image, i / 30, masks) for i, image in enumerate(images)]
    return poses, mapper.finish()


def test_cameras_project_as_opencvs():
    still = np.zeros(3)
    for lens, project, coefficients in (
        ("pinhole", cv2.projectPoints, [-0.2, 0.05, 1e-3, -2e-3, 0.01]),
        ("fisheye", cv2.fisheye.projectPoints, [0.02, -0.01, 3e-3, 1e-3]),
    ):
        camera = ekfsfm.Camera.from_opencv(CAMERA.matrix, [coefficients], lens)
        theirs = project(POINTS[None], still, still, camera.matrix, np.array(coefficients))[0]
        pixels = camera.project(POINTS)
        assert np.allclose(pixels, theirs.reshape(-1, 2))
        assert np.allclose(np.cross(camera.unproject(pixels), POINTS), 0, atol=1e-5)
    assert np.allclose(ekfsfm.Camera.equirectangular(400, 200).project([1, 0, 0]), [299.5, 99.5])
    assert np.isnan(CAMERA.project([0, 0, -1])).all()
    assert CAMERA.unproject(np.zeros((4, 5, 2), np.float32)).shape == (4, 5, 3)
    with pytest.raises(ValueError, match="focal lengths positive"):
        ekfsfm.Camera(0, 1, 1, 1)
    with pytest.raises(ValueError, match=r"points must have the shape \(60, 3\), not \(60, 2\)"):
        CAMERA.project(POINTS[:, :2])


def test_the_filter_follows_coasts_and_smooths():
    random = np.random.default_rng(2)
    path = np.outer(np.arange(40), [0.03, 0.01, 0])
    ekf = ekfsfm.Ekfpnp(CAMERA, keep_history=True)
    assert ekf.predict(0).cam_from_world is None
    poses = []
    for i, centre in enumerate(path):
        pixels = CAMERA.project(POINTS - centre) + random.normal(0, 1, (60, 2))
        pixels[:10] = random.uniform(0, 400, (10, 2))
        poses.append(ekf.update(i, np.asfortranarray(POINTS), pixels.astype(np.float32), range(60)))
    filtered, smoothed = (np.array([pose.centre for pose in one]) for one in (poses, ekf.smooth()))
    assert np.linalg.norm(smoothed - path) < 0.9 * np.linalg.norm(filtered - path) < 0.1
    coasted = ekf.update(40, [], [])
    assert coasted.status == "coasted" and np.allclose(coasted.centre, [1.2, 0.4, 0], atol=0.03)
    for arguments, message in (
        ((40, POINTS, pixels), "time must increase"),
        ((41, POINTS, pixels[1:]), "pixels must have"),
        ((41, POINTS, pixels, np.ones(60)), "ids must be 60 integers"),
    ):
        with pytest.raises(ValueError, match=message):
            ekf.update(*arguments)
    with pytest.raises(RuntimeError, match="keep_history"):
        ekfsfm.Ekfpnp(CAMERA).smooth()


def test_the_filter_finds_a_gyroscopes_bias():
    ekf = ekfsfm.Ekfpnp(CAMERA, imu=ekfsfm.Imu(cam_from_imu=np.eye(4)))
    for tick in range(600):
        ekf.add_imu(tick / 200, [0.01, 0, -0.02], [0, 0, 9.80665])
        if tick % 10 == 9:
            ekf.update(tick / 200, POINTS, CAMERA.project(POINTS - [tick / 1000, 0, 0]))
    assert np.allclose(ekf.inertial().gyroscope_bias, [0.01, 0, -0.02], atol=2e-3)
    assert np.allclose(ekf.inertial().velocity, [0.2, 0, 0], atol=0.02)


@pytest.mark.parametrize("refine", [False, True])
def test_a_point_has_the_colour_of_its_first_keypoint(images, refine):
    _, scene = mapped(images, refine=refine)
    tracks = scene.models[0].tracks
    first = tracks.starts[:-1]
    at = np.rint(tracks.pixels[first]).astype(int)
    # Refining aligns the tracks, which moves a keypoint after it has taken its colour.
    reach = 2 if refine else 0
    padded = np.pad(images, ((0, 0), (reach, reach), (reach, reach), (0, 0)))[..., ::-1]
    seen = [
        padded[tracks.frames[first], at[:, 1] + y, at[:, 0] + x]
        for y, x in np.ndindex(2 * reach + 1, 2 * reach + 1)
    ]
    share = (np.array(seen) == scene.colours).all(axis=2).any(axis=0).mean()
    assert share >= (0.99 if refine else 1)


def test_the_mapper_takes_any_layout_of_bgr_alike(demo, images):
    poses, scene = mapped(images)
    assert poses[0].status == "no pose" and poses[-1].status == "tracked"
    assert ekfsfm.evaluate(scene.poses(), demo / "result").rotation_rmse_deg < 0.1
    assert np.array_equal(pickle.loads(pickle.dumps(scene)).points, scene.points)

    wider = np.zeros((500, 700, 3), np.uint8)

    def in_one_buffer(image):
        wider[5:485, 9:649] = image
        return wider[5:485, 9:649]

    for layout in (in_one_buffer, np.asfortranarray, lambda image: image[::-1].copy()[::-1]):
        assert np.array_equal(mapped(map(layout, images))[1].points, scene.points)
    assert np.array_equal(mapped(map(in_one_buffer, images), live=True)[1].points, scene.points)


def test_the_mapper_takes_masks_and_refuses_what_is_no_image(images):
    mask = np.ones((480, 640), bool)
    mask[:, :300] = False
    assert (
        mapped([image[..., 1] for image in images[:5]], mask)[1].models[0].tracks.pixels[:, 0].min()
        >= 299
    )
    mapper = ekfsfm.Mapper(CAMERA)
    for wrong in (None, images[0] / 255, np.zeros((4, 4, 4), np.uint8), images[0][:0]):
        with pytest.raises(ValueError, match="the image must be uint8"):
            mapper.add(wrong, 0)
    nothing = mapper.finish()
    assert nothing.failure and nothing.points.shape == (0, 3) and not mapper.in_metres


def test_python_runs_while_a_frame_is_mapped(images):
    """No switch is forced in so short a time, so only a release of the GIL lets the other in."""
    mapper, has_run, go = ekfsfm.Mapper(CAMERA), [], threading.Lock()
    go.acquire()
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        threading.Thread(target=lambda: has_run.append(go.acquire())).start()
        go.release()
        for i, image in enumerate(images):
            mapper.add(image, i)
        assert has_run
    finally:
        sys.setswitchinterval(interval)


def test_a_live_mapper_with_a_view_may_be_left_at_any_time(demo):
    script = f"""
import cv2, ekfsfm, glob
for drop in (True, False):
    mapper = ekfsfm.Mapper((620, 620, 319.5, 239.5), live=True, view=lambda glimpse: None)
    for i, file in enumerate(sorted(glob.glob("{demo}/scene/images/*"))):
        mapper.add(cv2.imread(file), i / 1000)
    if drop:
        del mapper
"""
    assert call(sys.executable, "-c", script, timeout=120).stderr == ""


def read_back(file):
    """By entity and component: each frame's values."""
    logged = {}
    for chunk in RrdReader(file).stream().to_chunks():
        for row in chunk.to_record_batch().to_pylist():
            for component, values in row.items():
                if "frame" in row and values is not None:
                    logged.setdefault((chunk.entity_path, component), {})[row["frame"]] = values
    return logged


def test_the_live_view_records_the_run_and_its_result(demo, images, tmp_path):
    glimpses = []
    with rerun.RecordingStream("test") as recording:
        recording.save(tmp_path / "run.rrd")
        view = RerunView(recording, sigmas=2)
        result = ekfsfm.reconstruct(
            demo / "scene", view=lambda one: (glimpses.append(one), view(one))
        )
        view.show(result)
    recording.disconnect()
    logged = read_back(tmp_path / "run.rrd")

    pictures = logged["/image", "EncodedImage:blob"]
    assert sorted(pictures) == list(range(10))
    picture = cv2.imdecode(np.array(pictures[6][0], np.uint8), cv2.IMREAD_COLOR)
    assert np.abs(picture.astype(int) - images[6]).mean() < 4
    assert np.allclose(logged["/image/matches", "Points2D:positions"][6], glimpses[6].pixels + 0.5)
    residuals = np.array(logged["/image/residuals", "LineStrips2D:strips"][6])
    assert len(residuals) > 200 and np.median(np.abs(np.diff(residuals, axis=1))) < 0.5

    clouds = logged["/world/points", "Points3D:positions"]
    assert 0 not in clouds and 100 < len(clouds[3]) < len(clouds[9])
    assert np.allclose(clouds[10], result.points, atol=1e-5)
    tips = np.array(logged["/world/cameras/outlines", "LineStrips3D:strips"][10])[:, 5]
    assert np.allclose(tips, [frame.centre for frame in result.frames], atol=1e-5)
    for entity, frame, index, shown in (
        ("cameras", 10, 4, result.frames[4]),
        ("current", 6, 0, glimpses[6].pose),
    ):
        entity = f"/world/{entity}/uncertainty"
        sigmas = np.array(logged[entity, "Ellipsoids3D:half_sizes"][frame][index]) / 2
        axes = np.reshape(logged[entity, "InstancePoses3D:mat3x3"][frame][index], (3, 3), order="F")
        covariance = shown.covariance[:3, :3]
        assert np.allclose(axes * sigmas**2 @ axes.T, covariance, atol=1e-4 * covariance.max())

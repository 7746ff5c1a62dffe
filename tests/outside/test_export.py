"""Exported cameras, as Blender and USD's own library read them."""

import json
import re
import struct
from pathlib import Path

import cv2
import numpy as np
import pycolmap
import pytest
from program import DEMO_CAMERA, call, reconstruct, run, summary
from pxr import Usd, UsdGeom

FRAMES = 40
START = 1001


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    folder = tmp_path_factory.mktemp("frames")
    run("demo", "--frames", FRAMES, "--render-only", "--out", folder)
    return folder / "scene/images"


def shot_through(frames, folder, lens_at, rate, *flags):
    """A result of the video that a lens of OpenCV's would have taken from the demo's path."""
    fx, fy, cx, cy = map(float, DEMO_CAMERA.split(","))
    grid = np.float32(np.mgrid[:480, :640][::-1].transpose(1, 2, 0)).reshape(-1, 1, 2)
    (folder / "frames").mkdir()
    for i, file in enumerate(sorted(frames.iterdir())):
        rays = cv2.undistortPoints(grid, *lens_at(i)).reshape(480, 640, 2)
        image = cv2.remap(cv2.imread(str(file)), np.float32(rays * [fx, fy] + [cx, cy]), None, 2)
        cv2.imwrite(str(folder / "frames" / file.name), image)
    source = ["-framerate", rate, "-i", folder / "frames/%06d.jpg"]
    call("ffmpeg", *source, "-pix_fmt", "yuv420p", "-crf", 12, folder / "shot.mp4")
    reconstruct(folder / "shot.mp4", folder / "result", "--upright", *flags)
    return folder / "result"


@pytest.fixture(scope="module")
def distorted(frames, tmp_path_factory):
    """With barrel distortion, pixels that are not square and an axis off the middle."""
    lens = np.array([[760, 0, 310], [0, 740, 248], [0, 0, 1]], float), np.array([-0.2, 0, 0, 0])
    flags = ["--camera", "760,740,310,248,-0.2,0,0,0", "--first", 4]
    return shot_through(frames, tmp_path_factory.mktemp("distorted"), lambda _: lens, 25, *flags)


@pytest.fixture(scope="module")
def zooming(frames, tmp_path_factory):
    def lens_at(i):
        focal = np.interp(i, [10, 30], [630, 850])
        return np.array([[focal, 0, 319.5], [0, focal, 239.5], [0, 0, 1]]), None

    return shot_through(frames, tmp_path_factory.mktemp("zooming"), lens_at, "30000/1001")


class Exported:
    """A camera's file, with the keypoints of each frame where its ST-map has them in the plate."""

    def __init__(self, result, file):
        self.file, self.plates = file, file.parent / "plates"
        flags = ["--plates", self.plates, "--start-frame", START]
        self.done = run("export", result, "--to", file, *flags)
        self.size = np.array(re.search(r"of (\d+)x(\d+) pixels", self.done.stdout).groups(), int)
        model = pycolmap.Reconstruction(result / "sparse/0")
        self.points = np.array([model.points3D[i + 1].xyz for i in range(model.num_points3D())])
        self.seen, self.keypoints = {}, {}
        for image in model.images.values():
            number = START + int(image.name[6:12])
            seen = image.points2D[:: len(image.points2D) // 40 + 1]
            self.seen[number] = [point.point3D_id - 1 for point in seen]
            pixels = np.float32([[point.xy - 0.5 for point in seen]])
            self.keypoints[number] = cv2.remap(self.st_map(number), pixels, None, 1)[0]

    def st_map(self, number):
        own = self.plates / f"stmap_{number:06}.png"
        levels = cv2.imread(str(own if own.exists() else self.plates / "stmap.png"), -1) / 65535
        assert (levels[..., 0] == 1).mean() > 0.995
        return np.float32(np.dstack([levels[..., 2], 1 - levels[..., 1]]) * self.size - 0.5)

    def require_within_a_pixel(self, pixels):
        errors = [np.linalg.norm(pixels[i] - own, axis=1) for i, own in self.keypoints.items()]
        assert max(np.median(one) for one in errors) < 0.5
        assert np.mean(np.concatenate(errors) < 1) > 0.9

    def through_blender(self):
        job = self.file.with_suffix(".json")
        given = {"file": str(self.file), "size": self.size.tolist()}
        job.write_text(json.dumps(given | {"seen": self.seen, "points": self.points.tolist()}))
        script = Path(__file__).with_name("blender_views.py")
        # Its own Python must not take this one's packages.
        flags = ["--background", "--python-exit-code", 1, "--python", script, "--", job]
        call("blender", *flags, env={"PATH": "/usr/bin:/bin", "HOME": str(job.parent)})
        return {int(frame): np.array(own) for frame, own in json.loads(job.read_text()).items()}


@pytest.mark.parametrize(
    ("shot", "suffix"), [("distorted", "glb"), ("distorted", "chan"), ("zooming", "chan")]
)
def test_blender_projects_the_points_onto_their_keypoints(request, tmp_path, shot, suffix):
    exported = Exported(request.getfixturevalue(shot), tmp_path / f"shot.{suffix}")
    exported.require_within_a_pixel(exported.through_blender())


def test_usd_has_the_videos_frames_and_follows_the_zoom(zooming, tmp_path):
    exported = Exported(zooming, tmp_path / "shot.usda")
    stage = Usd.Stage.Open(str(exported.file))
    assert stage.GetTimeCodesPerSecond() == pytest.approx(30000 / 1001)
    assert (stage.GetStartTimeCode(), stage.GetEndTimeCode()) == (START, START + FRAMES - 1)
    points = np.array(UsdGeom.Points.Get(stage, "/shot/points").GetPointsAttr().Get())
    assert (UsdGeom.GetStageUpAxis(stage), np.quantile(points[:, 1], 0.05)) == (
        "Y",
        pytest.approx(0, abs=0.02 * float(points[:, 1].max())),
    )
    camera, pixels = UsdGeom.Camera.Get(stage, "/shot/camera"), {}
    focal = camera.GetFocalLengthAttr()
    assert focal.Get(START + FRAMES - 1) / focal.Get(START) == pytest.approx(850 / 630, rel=0.02)
    for number, seen in exported.seen.items():
        frustum = camera.GetCamera(number).frustum
        matrix = np.array(frustum.ComputeViewMatrix() * frustum.ComputeProjectionMatrix())
        clip = np.c_[points[seen], np.ones(len(seen))] @ matrix
        pixels[number] = (clip[:, :2] / clip[:, 3:] * [1, -1] + 1) / 2 * exported.size - 0.5
    exported.require_within_a_pixel(pixels)


def test_gltf_animates_the_zoom_and_says_who_follows_that(zooming, tmp_path):
    assert "KHR_animation_pointer" in run("export", zooming, "--to", tmp_path / "a.glb").stderr
    data = (tmp_path / "a.glb").read_bytes()
    assert struct.unpack_from("<4sII", data) == (b"glTF", 2, len(data))
    document = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])
    channel = document["animations"][0]["channels"][2]
    assert "node" not in channel["target"]
    fields = document["accessors"][document["animations"][0]["samplers"][2]["output"]]
    focal = summary(zooming)["camera"]["fy"]
    assert fields["max"][0] == pytest.approx(2 * np.arctan(240 / focal), rel=0.01)
    assert fields["min"][0] < 0.8 * fields["max"][0]


def test_the_st_map_carries_a_plate_back_to_its_frame(distorted, tmp_path):
    exported = Exported(distorted, tmp_path / "shot.chan")
    assert f"Frames {START + 4} to {START + FRAMES - 1} at 25 a second" in exported.done.stdout
    assert len(list(exported.plates.glob("plate_*.jpg"))) == FRAMES - 4
    plate = cv2.imread(str(exported.plates / f"plate_{START + 9:06}.jpg"))
    back = cv2.remap(plate, exported.st_map(START + 9), None, cv2.INTER_LINEAR)
    frame = cv2.imread(str(distorted.parent / "frames/000009.jpg"))
    grey = [np.float32(cv2.cvtColor(one, cv2.COLOR_BGR2GRAY)) for one in (back, frame)]
    for part in (np.s_[:160, :160], np.s_[160:320, 240:400], np.s_[-160:, -160:]):
        _, warp = cv2.findTransformECC(
            grey[0][part], grey[1][part], np.eye(2, 3, dtype=np.float32), cv2.MOTION_TRANSLATION
        )
        assert np.abs(warp[:, 2]).max() < 0.1


def test_it_replaces_nothing_unasked(distorted, tmp_path):
    file = tmp_path / "shot.glb"
    file.write_text("mine")
    assert "exists already" in run("export", distorted, "--to", file, code=1).stderr
    words = ["export", distorted, "--to", file, "--overwrite"]
    assert "it holds a result" in run(*words, "--plates", distorted, code=1).stderr
    assert "no model 3" in run(*words, "--model", 3, code=1).stderr
    assert file.read_text() == "mine"
    assert "add --plates" in run(*words).stderr
    assert ".glb, .usda or .chan" in run("export", distorted, "--to", "a.fbx", code=2).stderr
    assert "no reconstruction" in run("export", tmp_path, "--to", "a.chan", code=1).stderr

"""Dense clouds and meshes, as other programs read them."""

import json
import re
import shlex
import shutil
import signal
import struct
import subprocess
from pathlib import Path

import cv2
import laspy
import numpy as np
import pycolmap
import pytest
from plyfile import PlyData
from program import PROGRAM, ROOT, call, contents, reconstruct, run, summary
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from surveyed_site import Site

DENSE_FILES = ("dense.ply", "mesh.ply", "mesh.glb")
QUICK = ("--detail", 0.5)


def positions(file):
    vertices = PlyData.read(file)["vertex"]
    return np.transpose([vertices[key] for key in "xyz"])


def faces(file):
    return np.stack(PlyData.read(file)["face"]["vertex_indices"])


def open_edges(triangles):
    """How many. No edge may have two triangles on one side."""
    edges = np.concatenate([triangles[:, [k, (k + 1) % 3]] for k in range(3)])
    distinct = set(map(tuple, edges))
    assert len(distinct) == len(edges)
    return sum((b, a) not in distinct for a, b in distinct)


@pytest.fixture(scope="module")
def meshed(demo, tmp_path_factory):
    out = tmp_path_factory.mktemp("meshed")
    done = run("densify", demo / "result", "--out", out, "--mesh", *QUICK)
    assert "Densifying: depth maps" in done.stderr and "warning" not in done.stderr
    return out


def test_the_cloud_and_the_mesh_share_the_world_of_the_points(meshed):
    stated, cloud = summary(meshed)["dense"], PlyData.read(meshed / "dense.ply")["vertex"]
    assert cloud.data.dtype.names == (*"xyz", "nx", "ny", "nz", "red", "green", "blue", "sigma")
    assert cloud.count == stated["points"] > 5 * summary(meshed)["counts"]["points"]
    assert np.linalg.norm([cloud[key] for key in ("nx", "ny", "nz")], axis=0) == pytest.approx(1)
    triangles = faces(meshed / "mesh.ply")
    assert len(triangles) == stated["triangles"] and open_edges(triangles) > 0
    sparse = positions(meshed / "points.ply")
    depth = np.median(np.linalg.norm(sparse, axis=1))
    assert 0 < np.median(cloud["sigma"]) < 0.005 * depth
    for name in ("dense.ply", "mesh.ply"):
        assert np.median(KDTree(positions(meshed / name)).query(sparse)[0]) < 0.01 * depth
    assert not [file for file in meshed.iterdir() if file.is_dir() and file.name != "sparse"]


def test_the_bytes_are_those_of_one_thread_and_of_reconstruct(demo, meshed, tmp_path):
    run("densify", demo / "result", "--out", tmp_path / "one", "--mesh", *QUICK, "--threads", 1)
    for threads in (1, 2):
        flags = ["--dense", "--mesh", *QUICK, "--threads", threads]
        reconstruct(demo / "scene", tmp_path / str(threads), *flags)
    for name in DENSE_FILES:
        assert (tmp_path / "one" / name).read_bytes() == (meshed / name).read_bytes()
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()
    ours, theirs = (summary(out)["dense"]["points"] for out in (tmp_path / "1", meshed))
    assert ours == pytest.approx(theirs, rel=0.02)


def test_the_glb_keeps_the_rules_of_gltf(meshed):
    data = (meshed / "mesh.glb").read_bytes()
    magic, version, size, length, kind = struct.unpack_from("<4sIII4s", data)
    assert (magic, version, size, length % 4, kind) == (b"glTF", 2, len(data), 0, b"JSON")
    document, buffer = json.loads(data[20 : 20 + length]), data[28 + length :]
    assert struct.unpack_from("<I4s", data, 20 + length) == (len(buffer), b"BIN\0")
    assert document["buffers"] == [{"byteLength": len(buffer)}] and len(buffer) % 4 == 0

    def view_of(holder, target):
        view = document["bufferViews"][holder["bufferView"]]
        assert view["byteOffset"] % 4 == 0 and view.get("target") == target
        return buffer[view["byteOffset"] :][: view["byteLength"]]

    [primitive] = document["meshes"][0]["primitives"]
    values = {}
    for name, number in primitive["attributes"].items():
        accessor = document["accessors"][number]
        values[name] = np.frombuffer(view_of(accessor, 34962), "f4").reshape(accessor["count"], -1)
        assert accessor["type"] == f"VEC{values[name].shape[1]}"
        assert (accessor["min"], accessor["max"]) == (
            [*values[name].min(0)],
            [*values[name].max(0)],
        )
    assert len({len(one) for one in values.values()}) == 1
    assert np.linalg.norm(values["NORMAL"], axis=1) == pytest.approx(1, abs=1e-5)
    assert 0 < values["TEXCOORD_0"].min() < values["TEXCOORD_0"].max() < 1
    triangles = np.frombuffer(view_of(document["accessors"][primitive["indices"]], 34963), "u4")
    assert set(document["materials"][0]["extensions"]) == set(document["extensionsUsed"])

    # It is mesh.ply, turned so that y is up, and its texture has that file's colours.
    corners = faces(meshed / "mesh.ply").ravel()
    turned = positions(meshed / "mesh.ply")[corners] * [1, -1, -1]
    assert np.abs(values["POSITION"][triangles] - turned).max() < 1e-5
    atlas = cv2.imdecode(np.frombuffer(view_of(document["images"][0], None), "u1"), 1)
    x, y = (values["TEXCOORD_0"][triangles] * atlas.shape[1::-1]).astype(int).T
    reds = PlyData.read(meshed / "mesh.ply")["vertex"]["red"][corners]
    assert np.corrcoef(atlas[y, x, 2], reds)[0, 1] > 0.9


def test_blender_shows_the_texture_of_the_glb_and_of_the_obj(meshed, tmp_path):
    run("export", meshed, "--to", tmp_path / "my model.obj")
    pictures = []
    for model in (meshed / "mesh.glb", tmp_path / "my model.obj"):
        script = Path(__file__).with_name("blender_texture.py")
        flags = ["--background", "--python-exit-code", 1, "--python", script, "--", model]
        # Its own Python must not take this one's packages.
        alone = {"PATH": "/usr/bin:/bin", "HOME": str(tmp_path)}
        call("blender", *flags, tmp_path / "seen.png", env=alone)
        pictures.append(cv2.imread(str(tmp_path / "seen.png"), cv2.IMREAD_UNCHANGED))
    covered = pictures[0][..., 3] == 255
    hues = [picture[covered][:, 2].astype(int) - picture[covered][:, 0] for picture in pictures]
    assert covered.mean() > 0.05 and hues[0].std() > 10
    assert np.corrcoef(*hues)[0, 1] > 0.9


def test_the_guide_gives_a_closed_object_that_stands_on_its_base(tmp_path):
    run("demo", "--frames", 48, "--render-only", "--out", tmp_path)
    shutil.move(tmp_path / "scene/images", tmp_path / "photos")
    guide = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/object.md").read_text(), re.S))
    assert guide.count("ekfsfm ") >= 4
    for line in guide.splitlines():
        words = shlex.split(line, comments=True)[1:]
        run(*words, *(QUICK if words[0] != "export" else ()), cwd=tmp_path)
    stated = summary(tmp_path / "solid")["dense"]
    assert stated["cropped"] and stated["watertight"]
    facet = np.dtype([("normal", "3f4"), ("corners", "(3,3)f4"), ("spare", "u2")])
    corners = np.frombuffer((tmp_path / "statue.stl").read_bytes()[84:], facet)["corners"]
    _, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    assert len(corners) == stated["triangles"] and open_edges(numbers.reshape(-1, 3)) == 0
    # The blocks in the middle are 1.9 high on a square of 1.4.
    volume, height = np.linalg.det(corners).sum() / 6, np.ptp(corners[..., 2])
    assert volume / height**3 == pytest.approx((1.4**2 + 0.85**2 * 0.9) / 1.9**3, rel=0.15)


def test_a_colmap_model_far_from_its_origin_loses_no_precision(demo, meshed, tmp_path):
    model, far = pycolmap.Reconstruction(demo / "result/sparse/0"), np.array([4e6, 5e5, 100])
    model.transform(pycolmap.Sim3d(1, pycolmap.Rotation3d(), far))
    (tmp_path / "model").mkdir()
    model.write(tmp_path / "model")
    words = ["densify", tmp_path / "model", "--out", tmp_path / "out", "--mesh", *QUICK]
    assert "give their folder or their video with --images" in run(*words, code=1).stderr
    run(*words, "--images", demo / "scene/images")
    for name in ("dense.ply", "mesh.ply"):
        near = KDTree(positions(meshed / "dense.ply"))
        distances = near.query(positions(tmp_path / "out" / name) - far)[0]
        # Points are 0.007 apart, and floats there 0.25.
        assert np.median(distances) < 0.01
    run("densify", tmp_path / "out", "--out", tmp_path / "again", *QUICK)


def test_a_survey_has_the_dense_points_in_its_las(demo, tmp_path):
    site = Site(demo, 15, 45)
    control, _ = site.write_lists(tmp_path, "EPSG:32633")
    reconstruct(demo / "scene", tmp_path / "out", "--control", control, "--dense", *QUICK)
    cloud = laspy.read(tmp_path / "out/points.las")
    local = site.from_grid(cloud.xyz, cloud.header.parse_crs())
    offsets = local - positions(tmp_path / "out/dense.ply")
    assert np.ptp(offsets, axis=0).max() < 0.01


def test_a_rig_and_a_video_are_densified(stereo, demo, tmp_path):
    run("densify", stereo / "result", "--out", tmp_path / "rig", *QUICK)
    distances = KDTree(positions(tmp_path / "rig/dense.ply")).query(
        positions(tmp_path / "rig/points.ply")
    )
    assert np.median(distances[0]) < 0.05 and (tmp_path / "rig/map.sqlite").exists()
    call("ffmpeg", "-i", demo / "scene/images/%06d.jpg", "-crf", 12, tmp_path / "a.mp4")
    assert reconstruct(tmp_path / "a.mp4", tmp_path / "a", "--mesh", *QUICK)["dense"]["triangles"]


def test_the_masks_of_a_result_hold_for_its_cloud(demo, meshed, tmp_path):
    mask = np.zeros((480, 640), "u1")
    mask[:, :320] = 255
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    reconstruct(demo / "scene", tmp_path / "sparse", "--masks", tmp_path / "mask.png")
    words = ["densify", tmp_path / "sparse", "--out", tmp_path / "out", *QUICK, "--overwrite"]
    run(*words)
    assert summary(tmp_path / "out")["dense"]["points"] < 0.7 * summary(meshed)["dense"]["points"]
    (tmp_path / "mask.png").unlink()
    assert "mask.png: the result was made with these masks" in run(*words, code=1).stderr


def test_ctrl_c_keeps_the_sparse_result_and_an_earlier_mesh(demo, meshed, tmp_path):
    out = shutil.copytree(meshed, tmp_path / "out")
    words = [PROGRAM, "reconstruct", demo / "scene", "--out", out, "--mesh", "--detail", "2"]
    with subprocess.Popen([*words, "--overwrite"], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "Densifying" in line)
        process.send_signal(signal.SIGINT)
        assert "interrupted before the dense cloud" in process.stderr.read()
    assert process.returncode == 130
    assert not summary(out)["partial"] and summary(out)["counts"]["registered"] == 10
    for name in DENSE_FILES:
        assert not (out / name).exists()
        assert (out / "replaced" / name).read_bytes() == (meshed / name).read_bytes()


def test_images_that_are_gone_or_blank_are_named(demo, tmp_path):
    images = shutil.copytree(demo / "scene/images", tmp_path / "images")
    (images / "000004.jpg").write_text("no image")
    words = ["densify", demo / "result", "--images", images, *QUICK, "--out"]
    assert "dense: 000004.jpg: left out" in run(*words, tmp_path / "most").stderr
    for file in images.iterdir():
        cv2.imwrite(str(file), np.full((480, 640), 128, "u1"))
    assert "the views agree on no surface" in run(*words, tmp_path / "none", code=1).stderr
    assert not (tmp_path / "none").exists()


def test_what_cannot_be_done_is_refused_and_nothing_is_lost(demo, meshed, tmp_path):
    before = contents(meshed)
    (tmp_path / "mine").mkdir()
    for name in ("mine/mesh.ply", "kept.jpg"):
        (tmp_path / name).write_text("mine")
    for words, code, message in (
        (["densify", meshed, "--out", meshed, "--overwrite"], 1, "choose another --out"),
        (["densify", meshed, "--out", "mine", "--mesh", "--overwrite"], 1, "mesh.ply"),
        (["densify", meshed, "--out", "out", "--detail", 3], 2, "from 0.125 to 2"),
        (["densify", "mine", "--out", "out"], 1, "COLMAP model"),
        (["reconstruct", demo / "scene", "--out", "out", "--crop", "none"], 2, "only a mesh"),
        (["export", demo / "result", "--to", "a.stl"], 1, "densify --mesh"),
        (["export", meshed, "--to", "kept.obj"], 1, "kept.jpg: it exists already"),
    ):
        assert message in run(*words, code=code, cwd=tmp_path).stderr
    assert contents(meshed) == before and set(contents(tmp_path).values()) == {b"mine"}
    assert "the mesh is open" in run("export", meshed, "--to", tmp_path / "a.stl").stderr


def test_the_temples_columns_are_separate_and_whole(data, tmp_path):
    reconstruct(data / "templeRing", tmp_path, "--watertight")
    run("export", tmp_path, "--to", tmp_path / "temple.obj")
    lines = (tmp_path / "temple.obj").read_text().splitlines()
    points = np.array([line.split()[1:] for line in lines if line.startswith("v ")], float)
    triangles = np.array([re.findall(r" (\d+)/", line) for line in lines if line[0] == "f"], int)
    assert open_edges(triangles) == 0
    for share in (0.3, 0.4, 0.5):
        is_above = points[triangles - 1, 1] > points[:, 1].min() + share * np.ptp(points[:, 1])
        cut = triangles[is_above.any(1) & ~is_above.all(1)]
        links = coo_matrix(
            (np.ones(cut.size), (cut.ravel(), np.roll(cut, 1, 1).ravel())), (len(points) + 1,) * 2
        )
        assert len(set(connected_components(links)[1][cut.ravel()])) == 4

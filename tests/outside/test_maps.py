"""Saved maps as people use them: --save-map, localize and merge."""

import json
import shutil
import sqlite3
import struct
import zlib

import numpy as np
import pycolmap
import pytest
from program import (
    DEMO_CAMERA,
    PROGRAM,
    ROOT,
    call,
    contents,
    read_tum,
    reconstruct,
    run,
    summary,
)
from sensed_walk import DEGREE, ORIGIN, make_walk, write_table

EVEN, ODD = ["--stride", 2], ["--first", "000001.jpg", "--stride", 2]


def localize(source, known, out, *flags):
    run("localize", source, "--map", known, "--out", out, *flags)
    return summary(out)


def poses_of(result):
    _, _, centres = read_tum(result / "trajectory.tum")
    return centres


@pytest.fixture(scope="module")
def mapped(demo, tmp_path_factory):
    """A result of every other view, with its map."""
    out = tmp_path_factory.mktemp("mapped") / "result"
    reconstruct(demo / "scene" / "images", out, *EVEN, "--save-map")
    return out


def check_odd_views(demo, mapped, out):
    """Together with the map's own, as they are, they must have the true path's shape."""
    both = out.with_name("both.tum")
    lines = [(one / "trajectory.tum").read_text().splitlines() for one in (mapped, out)]
    rows = [line for text in lines for line in text if not line.startswith("#")]
    both.write_text("\n".join(sorted(rows, key=lambda line: float(line.split()[0]))))
    truth = demo / "scene" / "groundtruth.txt"
    errors = json.loads(run("evaluate", both, "--ground-truth", truth, "--json").stdout)
    assert errors["matched"] == 10
    assert errors["position_rmse"] < 0.004


def test_saving_a_map_changes_no_other_file_and_sqlite_reads_it(demo, mapped, tmp_path):
    reconstruct(demo / "scene" / "images", tmp_path / "plain", *EVEN)
    for name in ("trajectory.tum", "points.ply", "covariance.csv"):
        assert (tmp_path / "plain" / name).read_bytes() == (mapped / name).read_bytes()
    tables = sqlite3.connect(f"file:{mapped / 'map.sqlite'}?mode=ro", uri=True)
    assert tables.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    query = "SELECT name, cam_from_world FROM frames JOIN views ON views.id = frames.view"
    rows = tables.execute(query).fetchall()
    assert [name for name, _ in rows] == [f"{i:06}.jpg" for i in range(0, 10, 2)]
    _, rotations, centres = read_tum(mapped / "trajectory.tum")
    assert -rotations[3] @ np.frombuffer(rows[3][1])[4:] == pytest.approx(centres[3], abs=1e-6)
    manual = (ROOT / "docs" / "formats.md").read_text()
    for (table,) in tables.execute("SELECT name FROM sqlite_master").fetchall():
        for column in tables.execute(f"PRAGMA table_info({table})"):
            assert f"`{column[1]}`" in manual, (table, column)


@pytest.mark.parametrize("camera", ["given", "unknown"])
def test_the_other_views_localise_and_the_map_stays(demo, mapped, tmp_path, camera):
    before = contents(mapped)
    images = demo / "scene" / "images"
    if camera == "unknown":
        images = shutil.copytree(images, tmp_path / "alone" / "images")
    result = localize(images, mapped, tmp_path / "out", *ODD)
    assert (result["command"], result["models"][0]["map_model"]) == ("localize", 0)
    assert result["camera"]["estimated"] == (camera == "unknown")
    assert result["camera"]["fx"] == pytest.approx(620, abs=2)
    check_odd_views(demo, mapped, tmp_path / "out")
    assert pycolmap.Reconstruction(tmp_path / "out" / "sparse" / "0").num_reg_images() == 5
    refused = run("localize", images, "--map", mapped, "--out", mapped, "--overwrite", code=1)
    assert "it holds the map" in refused.stderr
    assert contents(mapped) == before


def test_another_scene_gets_no_pose(mapped, tmp_path):
    run("demo", "--frames", 4, "--seed", 5, "--render-only", "--out", tmp_path)
    out = tmp_path / "out"
    done = run("localize", tmp_path / "scene", "--map", mapped, "--out", out, code=1)
    assert "no frame shows a place that the map holds" in done.stderr
    assert not out.exists()


def test_a_stream_gets_a_line_for_each_frame(demo, mapped, tmp_path):
    images = demo / "scene" / "images" / "%06d.jpg"
    words = f"localize - --map {mapped} --out {tmp_path / 'out'} --camera {DEMO_CAMERA}"
    done = call("sh", "-c", f"ffmpeg -i {images} -f yuv4mpegpipe - | {PROGRAM} {words}")
    printed = np.loadtxt(done.stdout.splitlines())
    assert printed[::2, 1:4] == pytest.approx(poses_of(mapped), abs=2e-3)


@pytest.mark.parametrize("kind", ["result", "moved", "colmap", "text", "video"])
def test_a_model_without_a_map_is_described_from_its_images(demo, mapped, tmp_path, kind):
    images, known, flags = demo / "scene" / "images", tmp_path / "known", []
    if kind == "video":
        call("ffmpeg", "-r", 1, "-i", images / "%06d.jpg", "-crf", 10, tmp_path / "a.mp4")
        reconstruct(tmp_path / "a.mp4", known, *EVEN, "--camera", DEMO_CAMERA)
        mapped = known
    elif kind == "result":
        reconstruct(images, known, *EVEN)
    elif kind == "moved":
        shutil.copytree(mapped / "sparse", known / "sparse")
        refused = run("localize", images, "--map", known, "--out", tmp_path / "out", code=1)
        assert "--map-images" in refused.stderr
        flags = ["--map-images", images]
    else:
        # As COLMAP's projects lie, and as it writes them.
        shutil.copytree(images, known / "images")
        known = known / "sparse" / "0"
        known.mkdir(parents=True)
        model = pycolmap.Reconstruction(mapped / "sparse" / "0")
        (model.write_text if kind == "text" else model.write_binary)(known)
    localize(images, known, tmp_path / "out", *ODD, *flags)
    check_odd_views(demo, mapped, tmp_path / "out")


def test_images_that_are_not_the_models_are_refused(demo, mapped, tmp_path):
    images = demo / "scene" / "images"
    small = shutil.copytree(images, tmp_path / "small")
    call("mogrify", "-resize", "50%", *small.iterdir())
    words = ["--map", mapped / "sparse" / "0", "--map-images", small, "--out", tmp_path / "out"]
    assert "its camera is 640x480" in run("localize", images, *words, code=1).stderr


def sealed(data):
    """With the checksum as docs/formats.md describes it."""
    at = 2 * struct.unpack_from(">H", data, 16)[0] - 4
    return data[:at] + struct.pack("<I", zlib.crc32(data[:at] + data[at + 4 :])) + data[at + 4 :]


def test_a_damaged_or_newer_map_gets_a_clear_error(demo, mapped, tmp_path):
    whole, file = (mapped / "map.sqlite").read_bytes(), tmp_path / "map.sqlite"
    assert sealed(whole) == whole

    def error_of(data):
        file.write_bytes(data)
        done = run("localize", demo / "scene", "--map", tmp_path, "--out", tmp_path / "o", code=1)
        assert done.stderr.startswith(f"ekfsfm: {file}: ")
        assert done.stderr.count("\n") == 1
        return done.stderr

    def edited(statement):
        file.write_bytes(whole)
        with sqlite3.connect(file) as tables:
            tables.execute(statement)
        return file.read_bytes()

    for at in (200, len(whole) // 3, len(whole) // 2, len(whole) - 1):
        assert "checksum" in error_of(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    assert "truncated" in error_of(whole[: len(whole) // 2])
    assert "not a map" in error_of(b"")
    assert "version 3, which needs a newer" in error_of(edited("PRAGMA user_version = 3"))
    for statement, cause in {
        "UPDATE views SET placed_from = 1 - id WHERE id < 2": "in a circle",
        "UPDATE views SET camera = 7": "no valid camera",
        "UPDATE views SET descriptors = x'00'": "no valid descriptors",
        "UPDATE points SET track = x'09000000000000000000000000000000'": "does not show it",
        "UPDATE pairs SET inliers = 100000": "the pair of views",
        "DROP TABLE frames": "no such table",
    }.items():
        assert cause in error_of(sealed(edited(statement)))
    unsaved = run("merge", demo / "result", mapped, "--out", tmp_path / "o", code=1)
    assert "--save-map" in unsaved.stderr


def test_a_map_of_version_1_still_serves(demo, tmp_path):
    stored = ROOT / "tests" / "stored" / "map-1.sqlite"
    result = localize(demo / "scene", stored, tmp_path / "out", "--last", "000003.jpg")
    assert result["counts"]["registered"] == 4
    run("merge", stored, stored, "--out", tmp_path / "merged")
    assert summary(tmp_path / "merged")["models"][0]["frames"] == 6
    assert poses_of(tmp_path / "out")[:3] == pytest.approx(
        poses_of(tmp_path / "merged")[3:], abs=5e-3
    )
    database = sqlite3.connect(tmp_path / "merged" / "map.sqlite")
    assert database.execute("PRAGMA user_version").fetchone() == (2,)
    again = localize(demo / "scene", tmp_path / "merged", tmp_path / "new", "--last", "000003.jpg")
    assert again["counts"]["registered"] == 4


def test_merging_names_alike_frames_apart_and_says_what_stays_apart(demo, tmp_path):
    images = sorted((demo / "scene" / "images").iterdir())
    for name, part in (("monday", images[:5]), ("tuesday", images[5:])):
        (tmp_path / name).mkdir()
        for i, image in enumerate(part):
            shutil.copy(image, tmp_path / name / f"{i}.jpg")
    run("demo", "--frames", 4, "--seed", 5, "--render-only", "--out", tmp_path)
    maps = [tmp_path / f"map{i}" for i in range(3)]
    for source, out in zip(("monday", "tuesday", "scene"), maps, strict=True):
        reconstruct(tmp_path / source, out, "--camera", DEMO_CAMERA, "--save-map")

    truth = demo / "scene" / "groundtruth.txt"
    run("merge", *maps[:2], "--out", tmp_path / "two", "--ground-truth", truth)
    two = summary(tmp_path / "two")
    assert (two["errors"]["matched"], two["warnings"]) == (10, [])
    assert two["errors"]["position_rmse"] < 0.002
    assert [frame["name"] for frame in two["frames"][4:6]] == ["monday/4.jpg", "tuesday/0.jpg"]
    views = json.loads((tmp_path / "two" / "transforms.json").read_text())["frames"]
    assert (tmp_path / "two" / views[5]["file_path"]).read_bytes() == images[5].read_bytes()

    done = run("merge", tmp_path / "two", maps[2], "--out", tmp_path / "all")
    assert f"stay apart: {tmp_path / 'two'} in sparse/0; {maps[2]} in sparse/1" in done.stderr
    assert [model["maps"] for model in summary(tmp_path / "all")["models"]] == [[0], [1]]
    apart = localize(tmp_path / "scene", tmp_path / "all", tmp_path / "out")
    assert apart["models"][0]["map_model"] == 1
    assert "in that of its model 1" in apart["warnings"][0]
    assert "needs DIR DIR" in run("merge", maps[0], "--out", tmp_path / "one", code=2).stderr


def test_a_map_found_in_another_order_keeps_its_frames(demo, tmp_path):
    images = demo / "scene" / "images"
    reconstruct(images, tmp_path / "any", "--order", "any", "--last", "000006.jpg", "--save-map")
    reconstruct(images, tmp_path / "rest", "--first", "000004.jpg", "--save-map")
    truth = ["--ground-truth", demo / "scene" / "groundtruth.txt"]
    run("merge", tmp_path / "any", tmp_path / "rest", "--out", tmp_path / "all", *truth)
    merged = summary(tmp_path / "all")
    assert merged["counts"]["frames"] == merged["errors"]["matched"] == 10
    assert merged["errors"]["position_rmse"] < 0.002


def test_maps_with_gps_merge_and_localise_in_one_world_in_metres(demo, tmp_path):
    images = demo / "scene" / "images"
    centres = 20 * read_tum(demo / "scene" / "groundtruth.txt")[2]
    files, places = sorted(images.iterdir()), ORIGIN + centres[:, [1, 0, 2]] / DEGREE
    for name, part in (("a", slice(0, 6)), ("b", slice(5, 10))):
        write_table(files[part], places[part], tmp_path)
        span = ["--first", files[part][0].name, "--last", files[part][-1].name]
        reconstruct(images, tmp_path / name, *span, "--gps", tmp_path / "gps.csv", "--save-map")
    run("merge", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "all")
    assert poses_of(tmp_path / "all") == pytest.approx(centres - centres[0], abs=0.2)
    result = localize(images, tmp_path / "all", tmp_path / "out", *ODD)
    assert result["models"][0]["world"]["georeferenced"]
    assert result["gps"]["origin"] == summary(tmp_path / "a")["gps"]["origin"]
    assert poses_of(tmp_path / "out") == pytest.approx(poses_of(tmp_path / "all")[1::2], abs=0.05)


def test_a_map_with_an_imu_is_in_the_world_of_its_result(tmp_path):
    walk, _, _ = make_walk(tmp_path)
    reconstruct(walk, tmp_path / "metric", "--imu", "auto", "--save-map")
    result = localize(walk, tmp_path / "metric", tmp_path / "out")
    assert result["models"][0]["world"]["in_metres"]
    assert poses_of(tmp_path / "out")[:40] == pytest.approx(
        poses_of(tmp_path / "metric")[:40], abs=0.01
    )

"""Control points, markers, --upright and align, against the true scene."""

import json
import shutil

import cv2
import laspy
import numpy as np
import pyproj
import pytest
from program import DEMO_CAMERA, ROOT, call, contents, read_tum, reconstruct, run, summary
from sensed_walk import write_table
from surveyed_site import SCALE, Site

# Both lie far from their grids' central meridians, and the second is in feet.
GRIDS = {"EPSG:32633": (20.5, 60), "EPSG:2263": (-72.2, 41)}


def distances_of_cloud(site, result):
    """Of points.las from where the images and the true poses put its points."""
    cloud = laspy.read(result / "points.las")
    crs = cloud.header.parse_crs()
    assert (str(cloud.header.version), cloud.header.point_count) == ("1.4", len(cloud.xyz))
    assert cloud.header.mins == pytest.approx(cloud.xyz.min(0))
    points, colours = site.true_points(result)
    assert (np.c_[cloud.red, cloud.green, cloud.blue] == 257 * colours).all()
    return crs, np.linalg.norm(site.from_grid(cloud.xyz, crs) - points, axis=1)


@pytest.mark.parametrize("crs", GRIDS)
def test_control_points_put_the_cloud_in_their_grid(demo, tmp_path, crs):
    site = Site(demo, *GRIDS[crs])
    control, check = site.write_lists(tmp_path, crs, wrong_mark=True)
    flags = ["--control", control, "--check", check]
    done = run("reconstruct", demo / "scene", "--out", tmp_path / "out", *flags)
    assert "the mark of point p0 in 000002.jpg is 30 px off" in done.stderr
    assert "RMSE of 3 check points" in done.stdout

    stated, distances = distances_of_cloud(site, tmp_path / "out")
    assert stated.to_epsg() == int(crs[5:])
    assert np.max(distances) < 0.15
    survey = summary(tmp_path / "out")["survey"]
    checks = np.array([point["residual"] for point in survey["points"] if point["check"]])
    assert survey["check"]["vertical_rmse"] == pytest.approx(np.sqrt(np.mean(checks[:, 2] ** 2)))
    assert survey["check"]["horizontal_rmse"] < 0.1
    assert survey["control"]["points"] == 6
    line = json.loads((tmp_path / "out/path.geojson").read_text())["features"][0]["geometry"]
    path = site.from_grid(np.array(line["coordinates"]), pyproj.CRS("EPSG:4326"))
    assert np.abs(path - site.centres).max() < 0.3


@pytest.mark.parametrize("flags", [[], ["--save-map"], ["--refine", "none"]])
def test_align_applies_them_to_a_finished_result(demo, tmp_path, flags):
    site = Site(demo, *GRIDS["EPSG:32633"])
    control, check = site.write_lists(tmp_path, "EPSG:4326")
    reconstruct(demo / "scene", tmp_path / "free", "--model-format", "text", *flags)
    before = contents(tmp_path / "free")
    run("align", tmp_path / "free", "--out", tmp_path / "placed", "--control", control)
    assert contents(tmp_path / "free") == before
    assert np.median(distances_of_cloud(site, tmp_path / "placed")[1]) < 0.15

    more = ["--check", check, "--crs", "EPSG:3067"]
    run("align", tmp_path / "placed", "--out", tmp_path / "checked", *more)
    stated, distances = distances_of_cloud(site, tmp_path / "checked")
    assert (stated.to_epsg(), np.median(distances) < 0.15) == (3067, True)
    survey = summary(tmp_path / "checked")["survey"]
    assert (survey["control"]["points"], survey["check"]["points"]) == (6, 3)
    if "--save-map" in flags:
        run("localize", demo / "scene", "--map", tmp_path / "checked", "--out", tmp_path / "later")
        stated, distances = distances_of_cloud(site, tmp_path / "later")
        assert (stated.to_epsg(), np.median(distances) < 0.15) == (3067, True)
        assert "gps" not in summary(tmp_path / "later")


def test_gps_alone_gives_a_cloud_in_utm_and_one_control_point_shifts_it(demo, tmp_path):
    site = Site(demo, 9.1, 45)
    places = site.to_grid(site.centres + np.array([2, -1, 30]), pyproj.CRS("EPSG:4326"))
    write_table(site.images, places[:, [1, 0, 2]], tmp_path)
    control, check = site.write_lists(tmp_path, "EPSG:32632", controls=1)
    result = reconstruct(
        demo / "scene", tmp_path / "gps", "--gps", tmp_path / "gps.csv", "--check", check
    )
    assert laspy.read(tmp_path / "gps/points.las").header.parse_crs().to_epsg() == 32632
    assert result["survey"]["check"]["vertical_rmse"] == pytest.approx(30, abs=0.3)
    run("align", tmp_path / "gps", "--out", tmp_path / "out", "--control", control)
    assert np.median(distances_of_cloud(site, tmp_path / "out")[1]) < 0.3
    assert summary(tmp_path / "out")["gps"]["outliers"] == 0


def test_what_cannot_place_a_model_is_an_error_before_the_work(demo, tmp_path):
    site = Site(demo, 15, 45)
    control, _ = site.write_lists(tmp_path, "EPSG:32633")
    text = control.read_text()
    few = "".join(line for line in text.splitlines(True) if line[-3:-1] not in "p2p3p4p5")
    for changed, flags, cause in [
        (few, [], "it takes three points with two good marks each, or one with GPS"),
        (text.replace(".jpg", "b.jpg"), [], "it names none of the frames"),
        (text, ["--crs", "EPSG:2263"], "is not for the place of this capture"),
        (text, ["--check", control], "so it would check nothing"),
        (text.replace("633", "633+5773", 1), ["--crs", "EPSG:4979"], "are not converted"),
    ]:
        control.write_text(changed)
        words = ["reconstruct", demo / "scene", "--out", tmp_path / "out", "--control", control]
        assert cause in run(*words, *flags, code=1).stderr
        assert not (tmp_path / "out").exists()


def test_the_printed_sheet_gives_the_scale(demo, tmp_path):
    call("rsvg-convert", "--width", 950, ROOT / "docs/markers.svg", "-o", tmp_path / "sheet.png")
    sheet = cv2.imread(str(tmp_path / "sheet.png"))
    site = Site(demo, 0, 0)
    side = site.hang(sheet, tmp_path / "images") * 80 / 190
    flags = ["--camera", DEMO_CAMERA]
    result = reconstruct(tmp_path / "images", tmp_path / "out", "--marker-size", side, *flags)
    assert result["warnings"] == []
    reconstruct(tmp_path / "images", tmp_path / "free", *flags)
    moved = shutil.move(tmp_path / "images", tmp_path / "moved")
    words = ["align", tmp_path / "free", "--out", tmp_path / "later", "--marker-size", side]
    assert "--images" in run(*words, code=1).stderr
    run(*words, "--images", moved)
    for folder in ("out", "later"):
        centres = read_tum(tmp_path / folder / "trajectory.tum")[2]
        ratio = np.sqrt(centres.var(0).sum() / site.centres.var(0).sum())
        sigma = summary(tmp_path / folder)["models"][0]["world"]["scale_sigma"]
        assert ratio == pytest.approx(1, abs=min(0.005, 3 * sigma))

    words = ["align", demo / "result", "--out", tmp_path / "none", "--marker-size", 1]
    assert "no AprilTag" in run(*words, code=1).stderr


def test_upright_moves_the_saved_map_too(demo, tmp_path):
    done = run("reconstruct", demo / "scene", "--out", tmp_path / "out", "--upright", "--save-map")
    assert "z is up, within" in done.stdout
    run("localize", demo / "scene", "--map", tmp_path / "out", "--out", tmp_path / "later")
    run("align", demo / "result", "--out", tmp_path / "aligned", "--upright")
    _, true_rotations, true_centres = read_tum(demo / "scene/groundtruth.txt")
    for folder in ("out", "later", "aligned"):
        _, rotations, centres = read_tum(tmp_path / folder / "trajectory.tum")
        assert np.abs(rotations[:, 2] - true_rotations[:, 2]).max() < 0.01
        scale = np.sqrt(true_centres.var(0).sum() / centres.var(0).sum())
        assert scale * centres[:, 2] == pytest.approx(true_centres[:, 2], rel=0.02)


def test_picks_give_the_true_world_and_lose_nothing(demo, tmp_path):
    site = Site(demo, 0, 0)
    origin, east, north = (
        " ".join(map(str, point))
        for point in site.into_result([[0, 0, 0], [SCALE, 0, 0], [0, SCALE, 0]], demo / "result")
    )
    picks = tmp_path / "picks.txt"
    picks.write_text(
        f"distance {origin} {east} {SCALE}\nfloor {origin} {east} {north}\n"
        f"origin {origin}\ndirection {origin} {east}\n"
    )
    words = ["align", demo / "result", "--picks", picks, "--out"]
    run(*words, tmp_path / "out")
    assert np.abs(read_tum(tmp_path / "out/trajectory.tum")[2] - site.centres).max() < 0.3
    before, after = summary(demo / "result"), summary(tmp_path / "out")
    for key in ("settings", "cameras", "counts", "weak_ties", "sequence_length"):
        assert after[key] == before[key]
    assert after["models"][0]["observations"] == before["models"][0]["observations"]
    assert "leaves as it is" in run(*words, demo / "result", "--overwrite", code=1).stderr


def test_a_rig_keeps_its_mounts_when_it_is_aligned(stereo, tmp_path):
    result = shutil.copytree(stereo / "result", stereo / "without map")
    (result / "map.sqlite").unlink()
    site = Site.of_result(result)
    control, _ = site.write_lists(tmp_path, "EPSG:32633")
    run("align", result, "--out", tmp_path / "out", "--control", control)
    before, after = (summary(one)["rig"][0]["cam_from_first"] for one in (result, tmp_path / "out"))
    assert after["translation"] == pytest.approx(before["translation"], abs=0.002)
    assert np.median(distances_of_cloud(site, tmp_path / "out")[1]) < 0.01

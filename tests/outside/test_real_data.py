"""The bars on public data. COLMAP 3.8's figures are those in docs/accuracy.md."""

import json
import math

import numpy as np
import pytest
from program import ROOT, call, project, read_tum, reconstruct, run, summary

pytestmark = pytest.mark.usefixtures("data")

SEQUENCES = json.loads((ROOT / "datasets" / "manifest.json").read_text())["sequences"]
COLMAP_MM = {
    "temple19": 1.49,
    "temple47": 1.79,
    "dino": 2.81,
    "kitti-turn": 315,
    "tsukuba": 5.51,
    "fountain-P11": 2.82,
    "castle-P19-half": 106,
}


def run_sequence(data, out, name, *flags):
    entry = SEQUENCES[name]
    part = ["--first", entry["first"], "--last", entry["last"]] if "first" in entry else []
    result = reconstruct(
        data / entry["images"], out, "--ground-truth", data / entry["truth"], *part, *flags
    )
    assert [result["camera"][key] for key in ("fx", "fy", "cx", "cy")] == pytest.approx(
        entry["camera"]
    )
    assert result["models"][0]["frames"] == result["counts"]["frames"]
    return result


def test_every_sequence_is_whole_and_as_accurate_as_colmap(data, tmp_path):
    results = {name: run_sequence(data, tmp_path / name, name) for name in COLMAP_MM}
    ratios = {
        name: 1e3 * results[name]["errors"]["position_rmse"] / COLMAP_MM[name] for name in COLMAP_MM
    }
    assert max(ratios.values()) <= 1.25, ratios
    assert math.prod(ratios.values()) ** (1 / len(ratios)) <= 0.7, ratios
    assert results["temple19"]["counts"]["points"] >= 2000


@pytest.mark.parametrize("name", ["temple19", "kitti-turn", "fountain-P11", "tsukuba"])
def test_the_filter_alone_is_within_three_times_colmap(data, tmp_path, name):
    assert (
        1e3 * run_sequence(data, tmp_path, name, "--refine", "none")["errors"]["position_rmse"]
        <= 3 * COLMAP_MM[name]
    )


@pytest.mark.parametrize(
    ("flags", "degrees", "percent"),
    [(["--preset", "paper"], 1, 0.25), (["--refine", "none"], 0.25, 0.12)],
)
def test_the_papers_temple_experiment(data, tmp_path, flags, degrees, percent):
    errors = run_sequence(data, tmp_path, "temple19", "--init", "ground-truth", *flags)["errors"]
    assert (errors["matched"], errors["alignment"]) == (17, "none")
    assert errors["paper_rotation_mean_deg"] <= degrees
    assert errors["paper_translation_mean_percent"] <= percent


def test_photographs_calibrate_themselves(data, tmp_path):
    result = reconstruct(data / "sceaux", tmp_path)
    assert result["models"][0]["frames"] == 11
    assert result["camera"]["fx"] == pytest.approx(2972, rel=0.02)


def test_a_video_calibrates_itself(data, tmp_path):
    frames = data / "tsukuba" / "images" / "rgb_%05d.png"
    call(
        "ffmpeg",
        "-framerate",
        30,
        "-c:v",
        "mjpeg",
        "-i",
        frames,
        "-preset",
        "veryfast",
        "-pix_fmt",
        "yuv420p",
        tmp_path / "video.mp4",
    )
    result = reconstruct(tmp_path / "video.mp4", tmp_path / "out")
    assert result["models"][0]["frames"] == 150
    assert result["camera"]["fx"] == pytest.approx(615, rel=0.03)


@pytest.mark.parametrize(
    ("estimate", "truth", "alignment", "expected"),
    [
        (
            "freiburg1_xyz-ORB_kf_mono",
            "freiburg1_xyz-groundtruth",
            "sim3",
            [32, 0.009755, 2.371824, 0.013835],
        ),
        (
            "freiburg1_xyz-rgbdslam",
            "freiburg1_xyz-groundtruth",
            "se3",
            [785, 0.013470, 2.057700, 0.005764],
        ),
        (
            "freiburg1_xyz-rgbdslam",
            "freiburg1_xyz-groundtruth",
            "none",
            [785, 0.020079, 0.701693, 0.005764],
        ),
        ("KITTI_00_ORB", "KITTI_00_gt", "sim3", [1000, 0.420670, 0.773209, 0.024606]),
    ],
)
def test_evaluate_reproduces_evo(data, estimate, truth, alignment, expected):
    folder = data / "trajectories"
    errors = json.loads(
        run(
            "evaluate",
            folder / f"{estimate}.txt",
            "--ground-truth",
            folder / f"{truth}.txt",
            "--align",
            alignment,
            "--json",
        ).stdout
    )
    found = [
        errors[key]
        for key in ("matched", "position_rmse", "rotation_rmse_deg", "relative_position_rmse")
    ]
    assert found == pytest.approx(expected, rel=1e-4)


def test_the_hand_held_box_is_tracked_to_the_end(data, tmp_path):
    box = data / "box"
    run(
        "track",
        box / "box.mp4",
        "--mesh",
        box / "box.ply",
        "--corners",
        box / "corners.txt",
        "--camera",
        box / "K.txt",
        "--out",
        tmp_path,
        "--no-overlay",
    )
    assert summary(tmp_path)["counts"]["registered"] == 455
    _, rotations, centres = read_tum(tmp_path / "trajectory.tum")
    lid = project(
        [[0, 0, 7.5], [25.8, 18.9, 7.5], [25.8, 0, 7.5]],
        rotations[-1],
        centres[-1],
        [650, 650, 319.5, 239.5],
    )
    # The lid's three visible corners in the last frame, model-labelled to about 2 px.
    assert np.linalg.norm(lid - [[300.1, 146.1], [531.1, 96.1], [561.1, 169.6]], axis=1).max() < 6


def test_every_other_view_localises_in_a_map_of_the_rest_and_in_no_other(data, tmp_path):
    names = ["temple47", "fountain-P11"]
    for name in names:
        entry, full = SEQUENCES[name], run_sequence(data, tmp_path / "full" / name, name)
        run_sequence(data, tmp_path / name, name, "--stride", 2, "--save-map")
        odd = ["--first", full["frames"][1]["name"], "--stride", 2]
        flags = ["--map", tmp_path / name, "--ground-truth", data / entry["truth"], *odd]
        run("localize", data / entry["images"], *flags, "--out", tmp_path / "odd" / name)
        errors = summary(tmp_path / "odd" / name)["errors"]
        assert errors["matched"] == len(full["frames"]) // 2
        assert errors["position_rmse"] < 2 * full["errors"]["position_rmse"]
    for name, other in (names, names[::-1]):
        flags = ["--map", tmp_path / other, "--out", tmp_path / "none"]
        assert "no pose" in run("localize", data / SEQUENCES[name]["images"], *flags, code=1).stderr

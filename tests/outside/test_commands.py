import csv
import json

import numpy as np
import pytest
from program import DEMO_CAMERA, contents, read_tum, reconstruct, run, summary

COMMANDS = ["reconstruct", "evaluate", "pnp", "track", "simulate", "demo"]


def test_the_demo_writes_every_file_and_is_accurate(demo):
    result = summary(demo / "result")
    assert result["counts"]["registered"] == 10
    assert result["errors"]["position_rmse"] < 0.002
    assert result["counts"]["p3p_assisted"] == 0
    names = {str(name) for name in contents(demo / "result")}
    assert {
        "points.ply",
        "cameras.ply",
        "trajectory.tum",
        "filter_trajectory.tum",
        "report.html",
        "sparse/0/images.bin",
    } <= names
    covariances = np.loadtxt(demo / "result" / "covariance.csv", delimiter=",", skiprows=1)[
        :, 1:
    ].reshape(-1, 6, 6)
    assert (np.linalg.eigvalsh(covariances[1:]) > 0).all()


def test_neither_threads_nor_ground_truth_change_the_result(tmp_path):
    run("demo", "--scene", "loop", "--frames", 40, "--out", tmp_path)
    assert (
        reconstruct(tmp_path / "scene", tmp_path / "again", "--threads", 1)["counts"][
            "followed_by_klt"
        ]
        > 5
    )
    for name in ("trajectory.tum", "points.ply", "covariance.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "result" / name).read_bytes()


@pytest.mark.parametrize(
    "flags",
    [
        ["--sift", "opencv"],
        ["--registration", "mlpnp"],
        ["--preset", "paper"],
        ["--init", "ground-truth"],
    ],
)
def test_other_methods_reconstruct_a_part(demo, tmp_path, flags):
    result = reconstruct(
        demo / "scene",
        tmp_path,
        "--first",
        "000002.jpg",
        "--last",
        "000006.jpg",
        "--ground-truth",
        demo / "scene" / "groundtruth.txt",
        *flags,
    )
    assert list(read_tum(tmp_path / "trajectory.tum")[0]) == [2, 3, 4, 5, 6]
    assert result["errors"]["position_rmse"] < 0.03


@pytest.mark.parametrize("estimate", ["", "trajectory.tum", "trajectory.kitti", "sparse/0"])
def test_evaluate_reads_each_of_our_outputs(demo, estimate):
    errors = json.loads(
        run(
            "evaluate",
            demo / "result" / estimate,
            "--ground-truth",
            demo / "scene" / "groundtruth.txt",
            "--json",
        ).stdout
    )
    assert errors["matched"] == 10
    assert errors["position_rmse"] == pytest.approx(
        summary(demo / "result")["errors"]["position_rmse"]
    )


def test_pnp_smooths_skips_coasts_and_restarts(tmp_path):
    random = np.random.default_rng(0)
    points = random.uniform([-2, -2, 6], [2, 2, 10], (40, 3))
    centres = np.array([[0.02 * i + (3 if i >= 40 else 0), 0, 0] for i in range(60)])
    rows = ["time,point_id,x,y,z,u,v"]
    for frame, centre in enumerate(centres):
        seen = points - centre
        pixels = 800 * seen[:, :2] / seen[:, 2:] + [320, 240] + random.normal(0, 1, (40, 2))
        pixels[0, 0] = np.nan if frame == 7 else pixels[0, 0]
        rows += [
            ",".join(map(str, [frame / 30, i, *points[i], *pixels[i]]))
            for i in range(2 if frame == 20 else 40)
        ]
    (tmp_path / "m.csv").write_text("\n".join(rows))

    errors = {}
    for name, flags in {"causal": [], "smooth": ["--smooth"]}.items():
        done = run(
            "pnp",
            tmp_path / "m.csv",
            "--camera",
            "800,800,320,240",
            "--out",
            tmp_path / name,
            *flags,
        )
        errors[name] = np.linalg.norm(
            read_tum(tmp_path / name / "trajectory.tum")[2] - centres, axis=1
        ).mean()
    counts = summary(tmp_path / "smooth")["counts"]
    assert (counts["skipped_matches"], counts["coasted"], counts["filter_restarts"]) == (1, 1, 1)
    assert "jumped" in done.stderr
    assert errors["smooth"] < errors["causal"] < 0.03


def test_track_writes_an_overlay_and_no_pose_while_the_box_is_hidden(tmp_path):
    run("demo", "--scene", "box", "--frames", 30, "--out", tmp_path)
    scene = tmp_path / "scene"
    run(
        "track",
        scene / "images",
        "--box",
        "24,18,9",
        "--corners",
        scene / "corners.txt",
        "--camera",
        scene / "K.txt",
        "--out",
        tmp_path / "out",
    )
    times = read_tum(tmp_path / "out" / "trajectory.tum")[0]
    assert 12 <= len(times) <= 18
    assert summary(tmp_path / "out")["frames"][25]["fate"] == "lost"
    assert (tmp_path / "out" / "overlay.mp4").stat().st_size > 100_000


def test_simulate_writes_tables_and_plots(tmp_path):
    run("simulate", "--experiment", "noise", "--repeats", 1, "--out", tmp_path)
    assert len((tmp_path / "noise.csv").read_text().splitlines()) == 1 + 2 * 6 * 15
    assert (tmp_path / "noise.svg").read_text().count("<polyline") == 4 * 15


def test_on_a_real_hand_held_path_the_filter_is_never_worse_than_least_squares(data, tmp_path):
    path = data / "trajectories" / "freiburg1_xyz-groundtruth.txt"
    run("simulate", "--experiment", "paths", "--path", path, "--repeats", 6, "--out", tmp_path)
    rows = list(csv.DictReader((tmp_path / "paths.csv").read_text().splitlines()))
    recorded = [row for row in rows if row["case"].startswith("recorded")]
    assert len(recorded) == 12
    assert max(float(row[key]) for row in recorded for key in ("rotation", "translation")) <= 1.02


def test_a_path_that_is_too_short_is_refused(tmp_path):
    path = tmp_path / "short.tum"
    path.write_text("".join(f"{i / 10} {i} 0 0 0 0 0 1\n" for i in range(20)))
    done = run("simulate", "--experiment", "paths", "--path", path, "--out", tmp_path / "o", code=1)
    assert "short.tum: a path must last for 7 seconds" in done.stderr


@pytest.mark.parametrize(
    "method",
    ["dls", "aspnp", "opnp", "no-prior", "no-point-covariances", "no-robust-loss", "plain"],
)
def test_each_method_of_registration_gives_poses_of_its_own(demo, tmp_path, method):
    flags = ["--ground-truth", demo / "scene" / "groundtruth.txt", "--registration", method]
    result = reconstruct(demo / "scene", tmp_path, *flags)
    assert result["settings"]["registration"] == method
    assert result["counts"]["registered"] == 10
    assert result["errors"]["position_rmse"] < 0.002
    own, usual = (folder / "filter_trajectory.tum" for folder in (tmp_path, demo / "result"))
    assert own.read_text() != usual.read_text()


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example_and_only_its_own_flags(command):
    text = run(command, "--help").stdout
    assert f"Example:\n  ekfsfm {command}" in text
    assert ("--corners" in text) == (command == "track")
    assert "flagfile" not in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["reconstrct"], "did you mean reconstruct?"),
        (["reconstruct", "x", "--out", "y", "--camra", "1"], "did you mean --camera?"),
        (["reconstruct", "x"], "needs --out"),
        (["reconstruct", "x", "--out"], "needs a value"),
        (["reconstruct", "x", "--out", "y", "--threads", "many"], "not a valid value"),
        (["reconstruct", "x", "--out", "y", "--preset", "best"], "one of default, paper"),
        (["reconstruct", "x", "--out", "y", "--preset=paper", "--registration=plain"], "default"),
        (["reconstruct", "x", "--out", "y", "--init", "ground-truth"], "needs --ground-truth"),
        (["pnp", "x", "--out", "y", "--camera", "1,2,3"], "fx,fy,cx,cy"),
        (["evaluate", "x", "--ground-truth", "y", "--smooth"], "no flag --smooth"),
    ],
)
def test_bad_usage_exits_with_2(words, cause):
    assert cause in run(*words, code=2).stderr


def test_bad_input_gets_one_line_that_names_the_file(demo, tmp_path):
    (tmp_path / "bad.txt").write_text("1 2\n")
    (tmp_path / "clip.mp4").write_text("not a video")
    for words, name in [
        ([tmp_path / "missing"], "missing"),
        ([tmp_path / "clip.mp4"], "clip.mp4"),
        ([demo / "scene", "--camera", tmp_path / "bad.txt"], "bad.txt"),
        (
            [demo / "scene", "--camera", DEMO_CAMERA, "--ground-truth", tmp_path / "bad.txt"],
            "bad.txt",
        ),
    ]:
        lines = run("reconstruct", *words, "--out", tmp_path / "out", code=1).stderr.splitlines()
        assert len(lines) == 1
        assert name in lines[0]
    assert not (tmp_path / "out").exists()


def test_version():
    assert run("--version").stdout.startswith("ekfsfm 0.")

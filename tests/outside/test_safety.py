"""Nothing is lost, whatever ends a run."""

import os
import resource
import shutil
import signal
import subprocess
import time

import pytest
from program import PROGRAM, contents, run, summary


@pytest.fixture
def earlier(demo, tmp_path):
    return shutil.copytree(demo / "result", tmp_path / "out")


def start_and_wait_for_frames(demo, tmp_path, out):
    """Begins a run of thousands of frames, and returns once twenty are through."""
    images = sorted((demo / "scene" / "images").iterdir())
    (tmp_path / "long").mkdir()
    for i in range(5000):
        os.symlink(images[abs(i % 18 - 9)], tmp_path / "long" / f"{i}.jpg")
    process = subprocess.Popen(
        [PROGRAM, "reconstruct", tmp_path / "long", "--out", out, "--overwrite", "--save-frames"],
        stderr=subprocess.DEVNULL,
    )
    while not list(out.glob(".ekfsfm-staging/*/images/20.jpg")):
        assert process.poll() is None
        time.sleep(0.01)
    return process


def test_an_earlier_result_needs_overwrite(demo, earlier):
    assert "--overwrite" in run("reconstruct", demo / "scene", "--out", earlier, code=1).stderr
    assert contents(earlier) == contents(demo / "result")


def test_overwriting_removes_our_stale_files_and_no_others(demo, earlier):
    (earlier / "sparse" / "0" / "notes.txt").write_text("mine")
    run("reconstruct", demo / "scene", "--out", earlier, "--overwrite", "--model-format", "text")
    assert sorted(path.name for path in (earlier / "sparse" / "0").iterdir()) == [
        "cameras.txt",
        "images.txt",
        "notes.txt",
        "points3D.txt",
    ]
    assert not (earlier / "cameras.ply").exists()


def test_a_failed_write_leaves_the_earlier_result(demo, earlier):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    assert (
        "cannot be written"
        in run(
            "reconstruct",
            demo / "scene",
            "--out",
            earlier,
            "--overwrite",
            code=1,
            preexec_fn=limit_file_size,
        ).stderr
    )
    assert contents(earlier) == contents(demo / "result")


def test_ctrl_c_saves_a_partial_model(demo, tmp_path):
    process = start_and_wait_for_frames(demo, tmp_path, tmp_path / "out")
    process.send_signal(signal.SIGINT)
    assert process.wait() == 130
    result = summary(tmp_path / "out")
    assert result["partial"]
    assert 20 <= result["counts"]["registered"] < 5000


def test_kill_leaves_the_earlier_result_whole_and_the_next_run_tidies_up(demo, tmp_path, earlier):
    process = start_and_wait_for_frames(demo, tmp_path, earlier)
    process.kill()
    process.wait()
    assert contents(demo / "result").items() <= contents(earlier).items()
    run("reconstruct", demo / "scene", "--out", earlier, "--overwrite")
    assert not (earlier / ".ekfsfm-staging").exists()

"""Streams: pipes from ffmpeg, and a camera."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from program import PROGRAM, call, read_tum, reconstruct, run, summary

FRAMES = 60
CAMERA = "500,500,319.5,239.5"


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corridor")
    run("demo", "--scene", "loop", "--frames", FRAMES, "--render-only", "--out", folder)
    return folder / "scene"


def ffmpeg(scene, *options):
    images = scene / "images" / "%06d.jpg"
    return ["ffmpeg", "-nostdin", "-v", "error", "-r", "30", "-i", images, *options]


def through_a_pipe(scene, options, *words, code=0):
    with subprocess.Popen(ffmpeg(scene, *options, "-"), stdout=subprocess.PIPE) as source:
        return run("reconstruct", "-", "--camera", CAMERA, *words, stdin=source.stdout, code=code)


def error_of(trajectory, scene):
    """Position RMSE after a similarity alignment, in the scene's units. The path is 4.8 long."""
    times, _, centres = read_tum(trajectory)
    truth = read_tum(scene / "groundtruth.txt")[2][np.rint(30 * times).astype(int)]
    centres, truth = centres - centres.mean(0), truth - truth.mean(0)
    left, sizes, right = np.linalg.svd(centres.T @ truth)
    aligned = centres @ left @ right * sizes.sum() / (centres**2).sum()
    return np.sqrt(((aligned - truth) ** 2).sum(1).mean())


@pytest.mark.parametrize(
    "options",
    [
        ["-c:v", "rawvideo", "-f", "nut"],
        ["-pix_fmt", "yuv420p", "-f", "yuv4mpegpipe"],
        ["-c:v", "libx264", "-crf", "14", "-preset", "ultrafast", "-f", "mpegts"],
    ],
)
def test_a_pipe_gives_a_line_for_each_frame_and_then_the_model(scene, tmp_path, options):
    done = through_a_pipe(scene, options, "--out", tmp_path / "out")
    result = summary(tmp_path / "out")
    assert (result["counts"]["registered"], result["partial"]) == (FRAMES, False)
    assert result["settings"]["live"]
    assert error_of(tmp_path / "out" / "trajectory.tum", scene) < 0.005
    assert "Finishing 4/6" in done.stderr
    assert "Registered" in done.stderr
    lines = [line for line in done.stdout.splitlines() if "world" not in line]
    assert len(lines) == FRAMES
    assert all(len(line.split()) == 8 or line.endswith("has no pose") for line in lines)


def test_a_stream_that_is_not_live_gives_what_its_file_does(scene, tmp_path):
    options = ["-c:v", "ffv1", "-f", "matroska"]
    call(*ffmpeg(scene, *options, tmp_path / "a.mkv"))
    reconstruct(tmp_path / "a.mkv", tmp_path / "file", "--camera", CAMERA)
    done = through_a_pipe(scene, options, "--out", tmp_path / "pipe", "--live", "off")
    for name in ("trajectory.tum", "points.ply"):
        assert (tmp_path / "pipe" / name).read_bytes() == (tmp_path / "file" / name).read_bytes()
    (tmp_path / "printed.tum").write_text(done.stdout)
    assert error_of(tmp_path / "printed.tum", scene) < 0.02


@pytest.mark.parametrize("live", ["on", "off"])
def test_poses_come_before_the_end_and_ctrl_c_ends_a_silent_stream(scene, tmp_path, live):
    call(*ffmpeg(scene, "-pix_fmt", "yuv420p", tmp_path / "a.y4m"))
    header, frames = (tmp_path / "a.y4m").read_bytes().split(b"\n", 1)
    # A frame in ten seconds, so that each waits for the map on any machine.
    header = header.replace(b"F30:1", b"F1:10")
    command = [PROGRAM, "reconstruct", "-", "--camera", CAMERA, "--out", tmp_path / "out"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*command, "--live", live], **pipes) as program:
        program.stdin.write(header + b"\n" + frames)
        program.stdin.flush()
        rows = []
        while not rows or rows[-1][0] < 10 * (FRAMES - 10):
            line = program.stdout.readline()
            assert line
            if not line.startswith(b"#"):
                rows.append([float(word) for word in line.split()])
        # Nor does a reader that leaves cost the model.
        program.stdout.close()
        program.send_signal(signal.SIGINT)
        assert program.wait(120) == 0
    result = summary(tmp_path / "out")
    assert not result["partial"]
    assert result["counts"]["registered"] == result["counts"]["frames"] > FRAMES - 10
    assert len(rows) > FRAMES - 25
    np.savetxt(tmp_path / "printed.tum", np.array(rows) / [300, *[1] * 7])
    assert error_of(tmp_path / "printed.tum", scene) < 0.03


def test_a_camera_is_read_until_ctrl_c(scene, tmp_path):
    shim = tmp_path / "camera.so"
    call("g++", "-shared", "-fPIC", Path(__file__).with_name("fake_camera.cc"), "-o", shim)
    call(*ffmpeg(scene, "-pix_fmt", "gray", "-f", "rawvideo", tmp_path / "frames"))
    environment = os.environ | {"LD_PRELOAD": str(shim), "FRAMES": str(tmp_path / "frames")}
    words = ["--camera", CAMERA, "--out", tmp_path / "out"]
    run("reconstruct", "/dev/zero", *words, env=environment, timeout=300)
    assert summary(tmp_path / "out")["counts"]["registered"] == FRAMES
    assert error_of(tmp_path / "out" / "trajectory.tum", scene) < 0.005


def test_what_is_no_stream_is_named(scene, tmp_path):
    out = ["--out", tmp_path / "out"]
    os.mkfifo(tmp_path / "pipe")
    for source, given, cause in [
        ("-", "", "-: nothing came through the pipe"),
        ("-", "hello\n" * 999, "-: this is not a video stream"),
        (tmp_path / "pipe", "", "pipe: nothing came through the pipe"),
        ("/dev/null", "", "/dev/null: this is not a camera"),
    ]:
        assert cause in run("reconstruct", source, *out, input=given, code=1).stderr
    refused = through_a_pipe(scene, ["-frames:v", "2", "-f", "nut"], *out, "--save-pinhole", code=1)
    assert "a stream does not allow" in refused.stderr
    assert not (tmp_path / "out").exists()

"""A stream cannot be read twice, so whatever ends its run, what has come is kept."""

import os
import pty
import resource
import signal
import subprocess
import time

import pytest
from program import PROGRAM, call, contents, read_tum, reconstruct, run, summary

FRAMES = 40
FLAGS = ["--camera", "500,500,319.5,239.5", "--save-frames"]


@pytest.fixture(scope="module")
def stream(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stream")
    run("demo", "--scene", "loop", "--frames", FRAMES, "--render-only", "--out", folder)
    images = folder / "scene" / "images" / "%06d.jpg"
    call("ffmpeg", "-r", 10, "-i", images, "-pix_fmt", "yuv420p", folder / "walk.y4m")
    return folder / "walk.y4m"


def record(stream, out, *flags, **options):
    with stream.open("rb") as source:
        return run("reconstruct", "-", "--out", out, *FLAGS, *flags, stdin=source, **options)


def start_and_feed(stream, out, **options):
    """Returns once every frame has its line, with the pipe still open."""
    command = [PROGRAM, "reconstruct", "-", "--out", out, *FLAGS, "--live", "off"]
    program = subprocess.Popen(command, stdin=subprocess.PIPE, **options)
    program.stdin.write(stream.read_bytes())
    program.stdin.flush()
    poses = out / "recording" / "live_trajectory.tum"
    while not poses.exists() or f"\n{(FRAMES - 1) / 10}" not in poses.read_text():
        assert program.poll() is None
        time.sleep(0.05)
    return program


def test_a_terminal_that_closes_ends_the_stream_and_the_result_is_whole(stream, tmp_path):
    ours, theirs = pty.openpty()
    program = start_and_feed(stream, tmp_path, stdout=subprocess.DEVNULL, stderr=theirs)
    os.close(ours)
    os.close(theirs)
    for _ in range(2):
        program.send_signal(signal.SIGHUP)
        time.sleep(0.02)
    program.wait(120)
    assert summary(tmp_path)["counts"]["registered"] == FRAMES
    assert len(contents(tmp_path / "images")) == FRAMES
    assert not (tmp_path / "recording").exists()


def test_after_a_kill_the_frames_with_their_times_and_the_poses_are_in_sight(stream, tmp_path):
    program = start_and_feed(stream, tmp_path, stdout=subprocess.DEVNULL)
    program.kill()
    program.wait()
    before = contents(tmp_path / "recording")
    assert len(read_tum(tmp_path / "recording" / "live_trajectory.tum")[0]) > FRAMES / 2
    result = reconstruct(tmp_path / "recording", tmp_path, *FLAGS[:2])
    assert [frame["time"] for frame in result["frames"]] == [i / 10 for i in range(FRAMES)]
    record(stream, tmp_path, "--overwrite")
    assert contents(tmp_path / "recording") == before


def test_without_a_model_the_frames_stay(stream, tmp_path):
    done = record(stream, tmp_path, "--last", 0, code=1)
    assert f"is in {tmp_path / 'recording'}" in done.stderr
    assert len(contents(tmp_path / "recording" / "images")) == 1


def test_what_fits_is_written_and_never_in_place_of_a_whole_result(stream, tmp_path):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))

    done = record(stream, tmp_path, "--save-map", code=1, preexec_fn=limit_file_size)
    assert "map.sqlite: cannot be written" in done.stderr
    assert len(read_tum(tmp_path / "trajectory.tum")[0]) == FRAMES
    assert len(contents(tmp_path / "images")) == FRAMES
    before = contents(tmp_path)
    record(stream, tmp_path, "--save-map", "--overwrite", code=1, preexec_fn=limit_file_size)
    assert before.items() <= contents(tmp_path).items()
    assert len(read_tum(tmp_path / "recording-2" / "trajectory.tum")[0]) == FRAMES
    assert len(contents(tmp_path / "recording-2" / "images")) == FRAMES


def test_another_stream_does_not_cost_the_frames_of_the_first(stream, tmp_path):
    record(stream, tmp_path)
    first = contents(tmp_path / "images")
    record(stream, tmp_path, "--overwrite", "--first", 10)
    assert contents(tmp_path / "replaced" / "images") == first

"""Nothing is lost, whatever ends a run."""

import json
import os
import resource
import shutil
import signal
import subprocess
import time

import pytest
from program import DEMO_CAMERA, PROGRAM, call, contents, reconstruct, run, summary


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


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_a_whole_result_and_puts_its_own_beside_it(
    demo, tmp_path, earlier, interrupt
):
    process = start_and_wait_for_frames(demo, tmp_path, earlier)
    process.send_signal(interrupt)
    assert process.wait() == 130
    for name, data in contents(demo / "result").items():
        assert name.name == ".ekfsfm-files" or (earlier / name).read_bytes() == data
    partial = summary(earlier / "partial")
    assert partial["partial"]
    assert str(earlier / "partial") in partial["warnings"][-1]
    assert named_images_exist(earlier / "partial")


def named_images_exist(result):
    frames = json.loads((result / "transforms.json").read_text())["frames"]
    return all((result / frame["file_path"]).is_file() for frame in frames)


def test_overwriting_keeps_the_frames_that_are_read_or_named(demo, tmp_path):
    video, out = tmp_path / "walk.mp4", tmp_path / "walk"
    call("ffmpeg", "-i", demo / "scene" / "images" / "%06d.jpg", "-crf", 14, video)
    flags = ("--camera", DEMO_CAMERA, "--overwrite")
    assert "--save-frames" in reconstruct(video, out, *flags)["warnings"][-1]
    reconstruct(video, out, *flags, "--save-frames")
    frames = contents(out / "images")
    assert len(frames) == 10
    for source, *more in [(out / "images", "--stride", 2), (out, "--save-frames"), (video,)]:
        assert reconstruct(source, out, *flags, *more)["warnings"] == []
        assert contents(out / "images") == frames
        assert named_images_exist(out)


def test_overwriting_keeps_the_truth_that_it_reads(demo, earlier):
    truth = earlier / "trajectory.tum"
    done = run(
        "reconstruct", demo / "scene", "--out", earlier, "--overwrite", "--stride", 2,
        "--ground-truth", truth,
    )  # fmt: skip
    kept = earlier / "replaced" / truth.name
    assert str(kept) in done.stderr
    assert kept.read_bytes() == (demo / "result" / truth.name).read_bytes()


@pytest.mark.parametrize("name", ["0/frames.bin", "0/rigs.txt", "0/points3D.ply", "1/rigs.bin"])
def test_a_file_that_would_override_the_new_model_is_a_clash(demo, earlier, name):
    (earlier / "sparse" / name).parent.mkdir(exist_ok=True)
    (earlier / "sparse" / name).write_text("theirs")
    before = contents(earlier)
    done = run("reconstruct", demo / "scene", "--out", earlier, "--overwrite", code=1)
    assert f"sparse/{name}: ekfsfm did not write this" in done.stderr
    assert contents(earlier) == before


def test_names_that_are_not_utf8_give_paths_that_open(demo, tmp_path):
    images = shutil.copytree(demo / "scene" / "images", tmp_path / "images")
    (images / "000004.jpg").rename(images / os.fsdecode(b"000004 caf\xe9.jpg"))
    assert reconstruct(images, tmp_path / "out")["counts"]["registered"] == 10
    assert named_images_exist(tmp_path / "out")


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_exits_130_even_with_nothing_to_save(demo, tmp_path, interrupt):
    (tmp_path / "still").mkdir()
    for i in range(5000):
        os.symlink(demo / "scene" / "images" / "000000.jpg", tmp_path / "still" / f"{i}.jpg")
    for words, out in [
        (["reconstruct", tmp_path / "still", "--save-frames", "--out", tmp_path / "a"], "a"),
        (["demo", "--scene", "loop", "--out", tmp_path / "b"], "b/scene"),
    ]:
        process = subprocess.Popen([PROGRAM, *words], stderr=subprocess.DEVNULL)
        while not (tmp_path / out / ".ekfsfm-staging" / "next").exists():
            assert process.poll() is None
            time.sleep(0.01)
        process.send_signal(interrupt)
        assert process.wait() == 130


def test_a_model_that_was_read_does_not_stay_beside_the_new_one(demo, earlier):
    model = earlier / "sparse" / "0"
    flags = ["--overwrite", "--camera", model, "--model-format", "text"]
    reconstruct(demo / "scene", earlier, *flags)
    assert {path.suffix for path in model.iterdir()} == {".txt"}
    kept = contents(earlier / "replaced" / "sparse" / "0")
    assert kept == contents(demo / "result" / "sparse" / "0")


def test_overwriting_a_scene_keeps_the_calibration_that_was_found_there(demo, tmp_path):
    scene = shutil.copytree(demo / "scene", tmp_path / "scene")
    reconstruct(scene, scene, "--overwrite")
    assert (scene / "K.txt").exists()
    assert contents(scene / "images") == contents(demo / "scene" / "images")


def test_the_new_result_is_on_disk_before_the_earlier_one_goes(demo, earlier, tmp_path):
    trace = ["strace", "-fy", "-o", tmp_path / "trace", "-e", "trace=/^(fsync|rename|unlink)"]
    call(*trace, PROGRAM, "reconstruct", demo / "scene", "--out", earlier, "--overwrite")
    calls = [line for line in (tmp_path / "trace").read_text().splitlines() if "(" in line]

    def places(*words):
        return [i for i, line in enumerate(calls) if all(word in line for word in words)]

    renames = places("rename")
    for name in contents(earlier):
        assert min(places("fsync", f"/{name}>")) < min(renames)
    assert max(renames) < min(places("fsync", f"<{earlier}>")) < min(places("unlink"))


def test_a_name_with_a_line_break_spoils_no_list_and_no_text_model(demo, tmp_path):
    images, out = shutil.copytree(demo / "scene" / "images", tmp_path / "images"), tmp_path / "out"
    (images / "000004.jpg").rename(images / "000004\nb.jpg")
    for _ in range(2):
        result = reconstruct(images, out, "--save-frames", "--model-format", "text", "--overwrite")
    assert "000004%0Ab.jpg: a text model cannot" in str(result["warnings"])
    assert len((out / "sparse" / "0" / "images.txt").read_text().splitlines()) == 1 + 2 * 10
    assert named_images_exist(out)


def test_a_merge_into_its_own_input_keeps_that_whole_and_has_its_frames(demo, tmp_path):
    for name, first in (("a", 0), ("b", 3)):
        source = ["-start_number", first, "-i", demo / "scene" / "images" / "%06d.jpg"]
        call("ffmpeg", *source, "-frames:v", 7, "-crf", 14, tmp_path / f"{name}.mp4")
        flags = ["--camera", DEMO_CAMERA, "--save-frames", "--save-map"]
        reconstruct(tmp_path / f"{name}.mp4", tmp_path / name, *flags)
    a, b = tmp_path / "a", tmp_path / "b"
    before = contents(a)
    run("merge", a, b, "--out", a, "--overwrite")
    assert contents(a / "replaced").keys() == {name for name in before if name.name[0] != "."}
    assert contents(a / "replaced").items() <= before.items()
    assert contents(a / "images" / "b") == contents(b / "images")
    assert named_images_exist(a)
    run("merge", a, b, "--out", tmp_path / "again")
    assert contents(tmp_path / "again" / "images") == contents(a / "images")


def test_localize_and_merge_leave_the_images_of_their_maps_in_place(demo, tmp_path):
    out, saved = tmp_path / "out", tmp_path / "map"
    reconstruct(demo / "scene", out, "--save-frames")
    reconstruct(out / "images", saved, "--camera", DEMO_CAMERA, "--save-map")
    for words in (["localize", demo / "scene", "--map", saved], ["merge", saved, saved]):
        run(*words, "--out", out, "--overwrite")
        assert named_images_exist(saved)
        assert named_images_exist(out)

"""python -m ekfsfm.distributed, on clusters of real processes on loopback."""

import json
import re
import shutil
import subprocess
import sys
import time

import pytest
from ekfsfm._chunk_plan import cut
from program import DEMO_CAMERA, ROOT, call, reconstruct, run, summary

COMMAND = [sys.executable, "-m", "ekfsfm.distributed"]
FRAMES = 330
CHUNKS = ["--chunk", "56"]
RESULT = ("trajectory.tum", "covariance.csv", "points.ply", "sparse/0/images.bin")


def files_of(out):
    return [(out / name).read_bytes() for name in RESULT]


def wait_until(holds, process):
    deadline = time.monotonic() + 300
    while not holds():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def lap(tmp_path_factory):
    """A lap of the corridor in scene/, and in local/ what a local cluster makes of it."""
    folder = tmp_path_factory.mktemp("lap")
    run("demo", "--scene", "loop", "--frames", FRAMES, "--render-only", "--out", folder)
    truth = ["--ground-truth", "scene/groundtruth.txt"]
    call(*COMMAND, "scene/images", "--out", "local", *CHUNKS, *truth, "--save-map", cwd=folder)
    return folder


@pytest.mark.parametrize(
    ("frames", "chunk", "overlap"), [(10000, 1250, 125), (1001, 1000, 100), (21, 20, 10), (9, 9, 4)]
)
def test_chunks_cover_the_capture_and_overlap(frames, chunk, overlap):
    parts = list(cut(frames, chunk, overlap).walk())
    chunks = [part for part in parts if not part.parts]
    assert (chunks[0].begin, chunks[-1].end) == (0, frames)
    assert all(part.end - part.begin <= chunk for part in chunks)
    assert all(a.end - b.begin == overlap for a, b in zip(chunks, chunks[1:], strict=False))
    assert all(len(part.parts) in (0, 2, 3, 4) for part in parts)


def test_chunks_give_one_closed_model_as_good_as_one_process(lap):
    truth = ["--ground-truth", lap / "scene" / "groundtruth.txt"]
    single = reconstruct(lap / "scene" / "images", lap / "single", *truth)
    ours = summary(lap / "local")
    assert sorted(file.name[:5] for file in (lap / "local").glob("chunks/*/*")) == [
        *["chunk"] * 7,
        "done.",
    ]
    assert [frame["name"] for frame in ours["frames"]] == [f"{i:06}.jpg" for i in range(FRAMES)]
    assert [model["frames"] for model in ours["models"]] == [FRAMES]
    assert ours["counts"]["loops"] > 0
    assert ours["warnings"] == []
    assert ours["errors"]["position_rmse"] < 1.5 * single["errors"]["position_rmse"]
    run("localize", lap / "scene", "--last", "000009", "--map", lap / "local", "--out", lap / "in")


def test_killing_a_worker_changes_nothing(lap, tmp_path):
    stated, out = tmp_path / "scheduler.json", tmp_path / "out"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def dask(*words):
        return subprocess.Popen([sys.executable, "-m", "dask", *words, *loopback], cwd=tmp_path)

    processes = [dask("scheduler", "--port", "0", "--scheduler-file", stated)]
    try:
        wait_until(lambda: stated.exists() and stated.read_text().endswith("}"), processes[0])
        address = json.loads(stated.read_text())["address"]
        processes += [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        words = ["scene/images", "--out", out, *CHUNKS, "--scheduler", address]
        processes.append(client := subprocess.Popen([*COMMAND, *words], cwd=lap))
        wait_until(lambda: len(list(out.glob("chunks/*/chunk-*"))) >= 3, client)
        processes[1].kill()
        assert client.wait(600) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert files_of(out) == files_of(lap / "local")


def test_a_run_resumes_and_mends_a_damaged_chunk(lap, tmp_path):
    out = tmp_path / "out"
    shutil.copytree(lap / "local" / "chunks", out / "chunks")
    chunks = sorted(out.glob("chunks/*/chunk-*"))
    chunks[1].unlink()
    chunks[4].write_bytes(chunks[4].read_bytes()[:-5000])
    words = [*COMMAND, lap / "scene" / "images", "--out", out]
    assert call(*words, *CHUNKS).stderr.count("kept from an earlier run") == 5
    assert files_of(out) == files_of(lap / "local")
    assert "holds this result already" in call(*words, *CHUNKS).stderr
    assert "--overwrite" in call(*words, *CHUNKS, "--seed", 1, code=1).stderr
    assert "overlap" in call(*words, *CHUNKS, "--overlap", 40, code=2).stderr


def test_a_batch_goes_on_past_a_capture_that_fails(demo, lap, tmp_path):
    batch, out = tmp_path / "captures", tmp_path / "out"
    shutil.copytree(demo / "scene" / "images", batch / "orbit")
    # At the demo's focal length, and dark for longer than a chunk.
    dark = "scale=794:595,crop=640:480,drawbox=c=black:t=fill:enable='gte(n,100)'"
    frames = ["-i", lap / "scene" / "images" / "%06d.jpg", "-frames:v", 170, "-vf", dark]
    call("ffmpeg", *frames, "-g", 15, "-pix_fmt", "yuv420p", batch / "walk.mp4")
    (batch / "broken.mp4").write_text("no video")
    (batch / "notes.txt").write_text("no capture")
    done = call(*COMMAND, batch, "--out", out, *CHUNKS, "--camera", DEMO_CAMERA, code=1)
    assert f"ekfsfm: {batch / 'broken.mp4'}: " in done.stderr
    assert sorted(folder.name for folder in out.iterdir()) == ["orbit", "walk"]
    assert (out / "orbit" / "points.ply").read_bytes() == (demo / "result/points.ply").read_bytes()
    walk = summary(out / "walk")
    assert [frame["time"] for frame in walk["frames"]] == pytest.approx(
        [i / 25 for i in range(170)]
    )
    assert [model["frames"] for model in walk["models"]] == [100]


def test_the_manuals_slurm_example_makes_a_job_script():
    """No Slurm is needed for that much."""
    manual = (ROOT / "docs" / "distributed.md").read_text()
    example = re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1]
    making = example[: example.index("cluster.scale(")]
    making = making.replace("SLURMCluster(", "SLURMCluster(scheduler_options=LOOPBACK, ")
    loopback = 'LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}\n'
    script = call(sys.executable, "-c", f"{loopback}{making}print(cluster.job_script())").stdout
    assert "--cpus-per-task=2" in script
    assert "--nthreads 1" in script

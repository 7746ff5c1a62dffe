"""Dense clouds and meshes from Python, and on a cluster."""

import os
import signal
import sys
import time

import ekfsfm
import ekfsfm.distributed
import pytest
from dask.distributed import Client, get_task_stream
from program import call, check_pickle, run, summary

DENSE_FILES = ("dense.ply", "mesh.ply", "mesh.glb")


def dense_files(folder):
    return [(folder / name).read_bytes() for name in DENSE_FILES]


@pytest.fixture(scope="module")
def meshed(demo, tmp_path_factory):
    out = tmp_path_factory.mktemp("meshed")
    run("densify", demo / "result", "--out", out, "--mesh", "--detail", 0.5)
    return out


def test_it_writes_what_the_command_does_and_again_from_a_pickle(demo, meshed, tmp_path):
    seen, out = [], tmp_path / "out"
    result = ekfsfm.densify(demo / "result", out=out, mesh=True, detail=0.5, progress=seen.append)
    assert result.dense.triangles == summary(meshed)["dense"]["triangles"] > 0
    steps = [(now.stage, now.done, now.total) for now in seen if now.name == "depth maps"]
    assert steps == [("densifying", done, 10) for done in range(11)]
    assert check_pickle(result, tmp_path).dense == result.dense
    assert dense_files(out) == dense_files(tmp_path / "again") == dense_files(meshed)
    with pytest.warns(ekfsfm.ReconstructionWarning, match="no unit|open"):
        ekfsfm.export_mesh(out, tmp_path / "a.stl")
    (out / "dense.ply").write_text("another")
    with pytest.raises(ekfsfm.FileError, match="no longer this result's"):
        result.write(tmp_path / "late")
    with pytest.raises(ValueError, match="needs an out folder"):
        ekfsfm.reconstruct(demo / "scene", dense=True)


def test_ctrl_c_keeps_what_is_finished(demo, tmp_path):
    def interrupt(now):
        if (now.name, now.done) == ("meshing", 0):
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)

    with pytest.raises(KeyboardInterrupt):
        ekfsfm.reconstruct(demo / "scene", out=tmp_path, mesh=True, detail=0.5, progress=interrupt)
    assert summary(tmp_path)["dense"]["points"] > 0 and not summary(tmp_path)["partial"]
    assert [(tmp_path / name).exists() for name in DENSE_FILES] == [True, False, False]


def test_a_cluster_has_a_task_for_each_view_and_block_and_gives_the_same(demo, meshed, tmp_path):
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        Client(n_workers=2, threads_per_worker=1, **local) as client,
        get_task_stream(client) as stream,
    ):
        ekfsfm.distributed.densify(
            demo / "result", tmp_path, scheduler=client, mesh=True, detail=0.5
        )
    kinds = [task["key"].split("-")[0] for task in stream.data]
    assert kinds.count("depths") == 10 and kinds.count("block") > 1
    assert dense_files(tmp_path) == dense_files(meshed)


def test_the_clusters_command_densifies_its_result_once(demo, tmp_path):
    words = ["-m", "ekfsfm.distributed", demo / "scene", "--out", tmp_path, "--detail", 0.5]
    assert "triangles in" in call(sys.executable, *words, "--mesh").stdout
    assert summary(tmp_path / "dense")["dense"]["triangles"] > 0
    assert "triangles in" not in call(sys.executable, *words, "--mesh").stdout

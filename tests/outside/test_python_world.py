"""The package's control points, align() and export()."""

import ekfsfm
import numpy as np
import pytest
from program import check_pickle, run
from surveyed_site import Site


def test_control_points_are_keywords_and_outlast_a_pickle(demo, tmp_path):
    control, check = Site(demo, 15, 45).write_lists(tmp_path, "EPSG:4326", wrong_mark=True)
    with pytest.warns(ekfsfm.ReconstructionWarning, match="30 px off"):
        result = ekfsfm.reconstruct(demo / "scene", control=control, check=check, crs="EPSG:3035")
    again = check_pickle(result, tmp_path)
    assert b"LAEA Europe" in (tmp_path / "again/points.las").read_bytes()
    assert [point.is_check for point in again.control] == 6 * [False] + 3 * [True]
    assert again.control[0].wrong_marks == ["000002.jpg"]
    assert np.linalg.norm(again.control[-1].residual) < 0.2
    assert again.origin.latitude == pytest.approx(45, abs=1e-3)


def test_align_and_export_give_what_the_commands_do(demo, tmp_path):
    aligned = ekfsfm.align(demo / "result", upright=True, out=tmp_path / "ours")
    assert aligned.models[0].world.upright
    shot = ekfsfm.export(aligned.folder, tmp_path / "ours.usda", start_frame=1)
    assert (shot.first_frame, shot.last_frame, shot.width) == (1, 10, 640)
    assert shot.min_focal_length == pytest.approx(36 * 620 / 640)
    run("align", demo / "result", "--upright", "--out", tmp_path / "its")
    run("export", tmp_path / "its", "--to", tmp_path / "its.usda", "--start-frame", 1)
    assert (tmp_path / "ours.usda").read_bytes() == (tmp_path / "its.usda").read_bytes()
    with pytest.raises(ValueError, match="aligning needs"):
        ekfsfm.align(demo / "result")

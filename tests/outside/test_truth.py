"""Our own results against true poses that have no names."""

import json
import shutil

from program import DEMO_CAMERA, reconstruct, run


def evaluate(estimate, truth):
    return json.loads(run("evaluate", estimate, "--ground-truth", truth, "--json").stdout)


def test_a_kitti_file_with_gaps_is_paired_only_beside_its_summary(demo, tmp_path):
    images = shutil.copytree(demo / "scene" / "images", tmp_path / "images")
    (images / "000003.jpg").write_bytes(b"")
    reconstruct(images, tmp_path / "out", "--camera", DEMO_CAMERA, "--last", "000007.jpg")
    truth = shutil.copy(demo / "result" / "trajectory.kitti", tmp_path / "poses.txt")
    for estimate in ("out", "out/trajectory.kitti", "out/trajectory.tum"):
        errors = evaluate(tmp_path / estimate, truth)
        assert [frame["time"] for frame in errors["frames"]] == [0, 1, 2, 4, 5, 6, 7]
        assert errors["position_rmse"] < 1e-3
    alone = shutil.copy(tmp_path / "out" / "trajectory.kitti", tmp_path)
    refusal = run("evaluate", alone, "--ground-truth", truth, code=1).stderr
    assert "7 poses without times, and the truth 10 poses" in refusal


def test_our_transforms_json_reads_back_as_poses_and_as_a_camera(demo, tmp_path):
    transforms = demo / "result" / "transforms.json"
    errors = evaluate(demo / "result", transforms)
    assert errors["matched"] == 10
    assert errors["rotation_rmse_deg"] < 1e-6
    result = reconstruct(demo / "scene", tmp_path, "--camera", transforms)
    assert [result["camera"][key] for key in ("fx", "cx", "cy")] == [620, 319.5, 239.5]
    assert result["warnings"] == []


def test_a_summary_without_indices_or_a_length_still_places_its_frames(demo, tmp_path):
    images = shutil.copytree(demo / "scene" / "images", tmp_path / "images")
    for name in ("000008.jpg", "000009.jpg"):
        (images / name).write_bytes(b"")
    earlier = reconstruct(images, tmp_path / "out", "--camera", DEMO_CAMERA)
    del earlier["sequence_length"]
    for frame in earlier["frames"]:
        del frame["index"]
    (tmp_path / "out" / "summary.json").write_text(json.dumps(earlier))
    truth = shutil.copy(demo / "result" / "trajectory.kitti", tmp_path / "poses.txt")
    assert evaluate(tmp_path / "out", truth)["matched"] == 8

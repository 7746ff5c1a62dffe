"""Each output, read by the tool that it is meant for."""

import json
import re

import numpy as np
import pycolmap
import pytest
from evo.core import metrics
from evo.tools import file_interface
from plyfile import PlyData
from program import call, reconstruct, summary


@pytest.fixture(scope="module", params=["binary", "text"])
def result(request, demo, tmp_path_factory):
    """With a little distortion, so that it is part of the test."""
    out = tmp_path_factory.mktemp("result")
    reconstruct(
        demo / "scene",
        out / "result",
        "--model-format",
        request.param,
        "--camera",
        "620,620,319.5,239.5,0.004,0,0.0002,0",
    )
    return out / "result"


def colmap(*words):
    done = call("colmap", *words)
    return done.stdout + done.stderr


def residuals(model):
    return np.array(
        [
            model.images[seen.image_id].project_point(point.xyz)
            - model.images[seen.image_id].points2D[seen.point2D_idx].xy
            for point in model.points3D.values()
            for seen in point.track.elements
        ]
    )


def test_pycolmap_finds_our_reprojection_error(result):
    errors = np.linalg.norm(residuals(pycolmap.Reconstruction(result / "sparse" / "0")), axis=1)
    assert len(errors) == summary(result)["models"][0]["observations"]
    assert errors.mean() == pytest.approx(
        summary(result)["models"][0]["mean_reprojection_error"], rel=1e-4
    )


def test_colmap_analyses_undistorts_and_adjusts_the_model(result, demo, tmp_path):
    model = result / "sparse" / "0"
    assert f"Points: {summary(result)['counts']['points']}" in colmap(
        "model_analyzer", "--path", model
    )
    colmap(
        "image_undistorter",
        "--image_path",
        demo / "scene" / "images",
        "--input_path",
        model,
        "--output_path",
        tmp_path,
    )
    assert len(list((tmp_path / "images").iterdir())) == 10
    log = colmap(
        "bundle_adjuster",
        "--input_path",
        model,
        "--output_path",
        tmp_path,
        "--BundleAdjustment.max_num_iterations",
        1,
    )
    # It prints the root of half the mean squared residual.
    expected = np.sqrt((residuals(pycolmap.Reconstruction(model)) ** 2).mean() / 2)
    assert float(re.search(r"Initial cost : (\S+)", log)[1]) == pytest.approx(expected, rel=1e-3)


def test_evo_reads_both_trajectories_and_agrees_on_the_error(demo):
    truth = file_interface.read_tum_trajectory_file(demo / "scene" / "groundtruth.txt")
    for estimate in (
        file_interface.read_tum_trajectory_file(demo / "result" / "trajectory.tum"),
        file_interface.read_kitti_poses_file(demo / "result" / "trajectory.kitti"),
    ):
        assert estimate.check()[0]
        estimate.align(truth, correct_scale=True)
        for relation, key in (
            (metrics.PoseRelation.translation_part, "position_rmse"),
            (metrics.PoseRelation.rotation_angle_deg, "rotation_rmse_deg"),
        ):
            error = metrics.APE(relation)
            error.process_data((truth, estimate))
            assert error.get_statistic(metrics.StatisticsType.rmse) == pytest.approx(
                summary(demo / "result")["errors"][key], rel=1e-5
            )


def test_plyfile_reads_the_points_and_the_cameras(demo):
    vertices = PlyData.read(demo / "result" / "points.ply")["vertex"]
    first = pycolmap.Reconstruction(demo / "result" / "sparse" / "0").points3D[1]
    assert len(vertices) == summary(demo / "result")["counts"]["points"]
    assert list(vertices[0]) == pytest.approx([*first.xyz, *first.color], rel=1e-6)
    cameras = PlyData.read(demo / "result" / "cameras.ply")["vertex"]
    assert {tuple(vertex)[3:] for vertex in cameras} == {(0, 255, 0), (255, 0, 0)}


def test_points_reproject_under_nerfstudios_axes(demo):
    transforms = json.loads((demo / "result" / "transforms.json").read_text())
    model = pycolmap.Reconstruction(demo / "result" / "sparse" / "0")
    assert len(transforms["frames"]) == 10
    for frame in transforms["frames"]:
        image = model.images[frame["colmap_im_id"]]
        assert (demo / "result" / frame["file_path"]).samefile(
            demo / "scene" / "images" / image.name
        )
        world = np.array([[*model.points3D[seen.point3D_id].xyz, 1] for seen in image.points2D])
        right, up, back, _ = np.linalg.inv(frame["transform_matrix"]) @ world.T
        assert (back < 0).all()
        pixels = np.c_[
            transforms["cx"] + transforms["fl_x"] * right / -back,
            transforms["cy"] - transforms["fl_y"] * up / -back,
        ]
        offsets = pixels - [seen.xy for seen in image.points2D]
        assert np.abs(offsets.mean(0)).max() < 0.05
        assert np.abs(offsets).mean() < 0.4

"""Folders as people really have them."""

import re
import shutil

import numpy as np
import pytest
from program import DEMO_CAMERA, call, read_tum, reconstruct, run


def demo_images(demo):
    return sorted((demo / "scene" / "images").iterdir())


def centres(result):
    return read_tum(result / "trajectory.tum")[2]


def test_odd_names_clutter_and_bad_frames_give_the_clean_result(demo, tmp_path):
    folder = tmp_path / "mes photos é"
    folder.mkdir()
    for i, image in enumerate(demo_images(demo)):
        shutil.copy(image, folder / f"写真 {5 * i}{['.JPG', '.png', '.jpeg'][i % 3]}")
    for name in ("._写真 0.JPG", "Thumbs.db", "notes.txt"):
        (folder / name).write_text("clutter")
    (folder / "写真 46.jpg").touch()
    (folder / "写真 47.jpg").write_bytes(image.read_bytes()[:20000])
    (folder / "写真 48.jpg").write_text("no image")
    result = reconstruct(folder, tmp_path / "out", "--camera", DEMO_CAMERA)
    assert np.array_equal(centres(tmp_path / "out"), centres(demo / "result"))
    assert [warning.split(":")[0] for warning in result["warnings"]] == [
        "写真 46.jpg",
        "写真 47.jpg",
        "写真 48.jpg",
    ]


def test_every_pixel_format_and_orientation_is_one_camera(demo, tmp_path):
    forms = [
        ("png", "-colorspace Gray"),
        ("png", "-depth 16 -define png:bit-depth=16"),
        ("png", "-alpha set -define png:color-type=6"),
        ("jpg", "-interlace Plane"),
        ("jpg", "-colorspace CMYK"),
        ("tif", "-depth 16"),
        ("webp", "-quality 95"),
        ("pgm", ""),
        ("png", "-colorspace Gray -depth 16 -evaluate divide 16 -define png:bit-depth=16"),
        ("jpg", ""),
    ]
    for i, (image, (suffix, options)) in enumerate(zip(demo_images(demo), forms, strict=True)):
        call("convert", image, *options.split(), tmp_path / f"{i}.{suffix}")
    call(
        "exiftool", "-overwrite_original", "-Orientation#=6", tmp_path / "9.jpg", tmp_path / "3.jpg"
    )
    result = reconstruct(
        tmp_path,
        tmp_path / "out",
        "--camera",
        DEMO_CAMERA,
        "--ground-truth",
        demo / "scene" / "groundtruth.txt",
    )
    assert result["errors"]["matched"] == 10
    assert result["errors"]["position_rmse"] < 0.003
    assert min(frame["inliers"] for frame in result["frames"]) > 400


def test_a_duplicate_gets_its_twins_pose_and_a_warning(demo, tmp_path):
    shutil.copytree(demo / "scene" / "images", tmp_path / "images")
    shutil.copy(tmp_path / "images" / "000005.jpg", tmp_path / "images" / "000005b.jpg")
    result = reconstruct(tmp_path, tmp_path / "out", "--camera", DEMO_CAMERA)
    assert result["warnings"] == ["000005b.jpg: a duplicate of the frame before"]
    assert result["counts"]["registered"] == 11
    assert np.linalg.norm(centres(tmp_path / "out")[6] - centres(tmp_path / "out")[5]) < 5e-4


def test_exif_starts_the_focal_length_and_odd_intrinsics_get_a_warning(demo, tmp_path):
    shutil.copytree(demo / "scene" / "images", tmp_path / "images")
    call("exiftool", "-overwrite_original", "-FocalLengthIn35mmFormat=28", tmp_path / "images")
    camera = reconstruct(tmp_path / "images", tmp_path / "out")["camera"]
    assert (camera["source"], camera["estimated"]) == ("EXIF", True)
    assert camera["fx"] == pytest.approx(620, rel=0.005)
    warnings = reconstruct(tmp_path / "images", tmp_path / "odd", "--camera", "620,620,160,120")[
        "warnings"
    ]
    assert "far from the middle" in warnings[0]


def test_ground_truth_for_some_frames_is_used_for_those(demo, tmp_path):
    (tmp_path / "truth.txt").write_text(
        "\n".join((demo / "scene" / "groundtruth.txt").read_text().splitlines()[2::2])
    )
    errors = reconstruct(
        demo / "scene", tmp_path / "out", "--ground-truth", tmp_path / "truth.txt"
    )["errors"]
    assert [frame["time"] for frame in errors["frames"]] == [1, 3, 5, 7, 9]
    assert errors["position_rmse"] < 0.002


def test_phone_formats_turned_tiffs_and_odd_jpegs_are_one_camera(demo, tmp_path):
    forms = ["heic", "avif", "tif", "tif", "jpg"] * 2
    for i, (image, suffix) in enumerate(zip(demo_images(demo), forms, strict=True)):
        options = {"tif": ["-orient", ["RightTop", "BottomRight"][i % 2]]}.get(suffix, [])
        if suffix == "jpg":
            options = ["-sampling-factor", ["1x4", "3x1"][i % 2]]
        call("convert", image, "-quality", 90, *options, tmp_path / f"{i}.{suffix}")
    truth = demo / "scene" / "groundtruth.txt"
    result = reconstruct(
        tmp_path, tmp_path / "out", "--camera", DEMO_CAMERA, "--ground-truth", truth
    )
    assert result["warnings"] == []
    assert result["errors"]["matched"] == 10
    assert result["errors"]["position_rmse"] < 0.003


@pytest.mark.parametrize(("suffix", "unit", "per_unit"), [("jpg", 4, 100), ("heic", 3, 1000)])
def test_exif_gives_the_focal_length_in_any_unit(demo, tmp_path, suffix, unit, per_unit):
    for i, image in enumerate(demo_images(demo)[:4]):
        call("convert", image, "-crop", "639x479+0+0", tmp_path / f"{i}.{suffix}")
    tags = f"-FocalLength=6.2 -FocalPlaneXResolution={per_unit} -FocalPlaneResolutionUnit#={unit}"
    call("exiftool", "-overwrite_original", *tags.split(), tmp_path)
    camera = reconstruct(tmp_path, tmp_path / "out", "--refine", "none")["camera"]
    assert (camera["fx"], camera["width"], camera["height"]) == pytest.approx((620, 639, 479))


@pytest.mark.parametrize("focal", [496, 620, 744])
def test_only_a_wrong_focal_length_is_doubted(demo, tmp_path, focal):
    done = run(
        "reconstruct", demo / "scene", "--out", tmp_path, "--camera", f"{focal},{focal},319.5,239.5"
    )
    assert f"fx {focal}, fy {focal}, cx 319.5, cy 239.5, no distortion" in done.stdout
    better = re.findall(r"check the intrinsics.* about (\d+) px", done.stderr)
    assert [int(value) for value in better] == ([] if focal == 620 else [pytest.approx(620, 0.05)])

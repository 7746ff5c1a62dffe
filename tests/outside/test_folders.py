"""Folders and videos as people really have them."""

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
    call("convert", image, "-resize", "50%", folder / "写真 48.jpg")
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


def test_heic_is_refused_with_the_command_that_converts_it(tmp_path):
    for i in range(3):
        (tmp_path / f"{i}.HEIC").write_bytes(b"\0\0\0\x18ftypheic" + bytes(50))
    assert (
        "mogrify -format jpg"
        in run("reconstruct", tmp_path, "--out", tmp_path / "out", code=1).stderr
    )


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_phone_video_comes_out_upright_with_its_own_times(demo, tmp_path, degrees):
    plain, turned = tmp_path / "plain.mp4", tmp_path / "turned.mov"
    call(
        "ffmpeg",
        "-i",
        demo / "scene" / "images" / "%06d.jpg",
        "-vf",
        "settb=1/1000,setpts=40*N+10*N*N",
        "-vsync",
        "vfr",
        "-enc_time_base",
        "1/1000",
        "-crf",
        14,
        "-pix_fmt",
        "yuv420p",
        plain,
    )
    call("ffmpeg", "-i", plain, "-c", "copy", "-metadata:s:v", f"rotate={degrees}", turned)
    call("ffmpeg", "-i", turned, "-frames:v", 1, tmp_path / "shown.png")
    result = reconstruct(turned, tmp_path / "out", "--stride", 2, "--save-frames")
    times = [frame["time"] for frame in result["frames"]]
    assert times[:-1] == pytest.approx([0.04 * n + 0.01 * n * n for n in range(0, 8, 2)], abs=1e-3)
    # OpenCV has no times for a video's last two frames, so they repeat the step before.
    assert times[-1] == pytest.approx(0.77 + 0.17, abs=1e-3)
    assert sorted(path.name for path in (tmp_path / "out" / "images").iterdir()) == [
        frame["name"] for frame in result["frames"]
    ]
    saved = tmp_path / "out" / "images" / "frame_000000.jpg"
    difference = call(
        "convert",
        saved,
        tmp_path / "shown.png",
        "-compose",
        "difference",
        "-composite",
        "-format",
        "%[fx:mean]",
        "info:",
    )
    assert float(difference.stdout) < 0.02

"""Fisheyes, spheres and zooms, from their files to what other tools read."""

import json
import shutil

import numpy as np
import pycolmap
import pytest
from program import call, read_tum, reconstruct, run

LENSES = {
    "pinhole": (
        "FULL_OPENCV",
        [500, 505, 320, 240, 0.6, -0.2, 0.002, -0.001, 0.02, 0.9, -0.1, 0.05],
    ),
    "fisheye": ("OPENCV_FISHEYE", [300, 301, 320, 240, 0.02, -0.008, 0.002, -0.0003]),
    "equirectangular": ("EQUIRECTANGULAR", [640, 480]),
}


def reprojection_error(folder):
    model = pycolmap.Reconstruction(folder / "sparse" / "0")
    model.update_point_3d_errors()
    return model, model.compute_mean_reprojection_error()


def converted(demo, folder, video_filter):
    folder.mkdir()
    for image in (demo / "scene" / "images").iterdir():
        call("ffmpeg", "-i", image, "-vf", video_filter, "-q:v", 2, folder / f"{image.stem}.jpg")
    return folder


def position_error(demo, source, out, *flags):
    result = reconstruct(source, out, "--ground-truth", demo / "scene" / "groundtruth.txt", *flags)
    assert result["counts"]["registered"] == 10
    return result["errors"]["position_rmse"], result


@pytest.mark.parametrize("lens", LENSES)
def test_pnp_sees_through_each_lens_as_pycolmap_does(tmp_path, lens):
    model, parameters = LENSES[lens]
    camera = pycolmap.Camera(model=model, width=640, height=480, params=parameters)
    random = np.random.default_rng(0)
    points = random.normal(size=(60, 3)) + (0 if lens == "equirectangular" else [0, 0, 5])
    centres = np.outer(range(5), [0.02, 0.01, 0])
    rows = [
        [time, number, *point, *(camera.img_from_cam(point - centre) - 0.5)]
        for time, centre in enumerate(centres)
        for number, point in enumerate(points)
    ]
    matches, cameras = tmp_path / "matches.csv", tmp_path / "cameras.txt"
    np.savetxt(matches, rows, "%.12g", ",", header="time,point_id,x,y,z,u,v", comments="")
    cameras.write_text(f"1 {model} 640 480 {' '.join(map(str, parameters))}\n")
    run("pnp", matches, "--camera", cameras, "--lens", lens, "--out", tmp_path / "out")
    assert np.abs(read_tum(tmp_path / "out" / "trajectory.tum")[2] - centres).max() < 1e-3


def test_a_fisheye_goes_to_colmap_and_to_pinhole_views(demo, tmp_path):
    # The demo's pinhole sees 54.6 by 42.3 degrees.
    to_fisheye = "v360=flat:fisheye:ih_fov=54.6:iv_fov=42.33:h_fov=48:v_fov=36:w=640:h=480"
    images = converted(demo, tmp_path / "images", to_fisheye)
    out = tmp_path / "out"
    error, result = position_error(demo, images, out, "--lens", "fisheye", "--save-pinhole")
    assert error < 0.02
    assert result["camera"]["lens"] == "fisheye"
    assert result["camera"]["fx"] == pytest.approx(640 / np.radians(48), rel=0.02)
    for folder, name in ((out, "OPENCV_FISHEYE"), (out / "pinhole", "PINHOLE")):
        model, pixels = reprojection_error(folder)
        assert [camera.model.name for camera in model.cameras.values()] == [name]
        assert pixels < 0.5
    for frame in json.loads((out / "pinhole" / "transforms.json").read_text())["frames"]:
        size = call("identify", "-format", "%w %h", out / "pinhole" / frame["file_path"]).stdout
        assert size == f"{frame['w']} {frame['h']}"


def test_a_sphere_is_known_by_its_metadata(demo, tmp_path):
    # The scene lies across the seam, behind the camera.
    to_sphere = "v360=flat:e:ih_fov=54.6:iv_fov=42.33:w=3000:h=1500:yaw=170:alpha_mask=1"
    images = converted(demo, tmp_path / "images", f"format=rgba,{to_sphere},premultiply=inplace=1")
    tag = ("exiftool", "-overwrite_original")
    call(*tag, "-XMP-GPano:ProjectionType=equirectangular", images)
    out = tmp_path / "out"
    error, result = position_error(demo, images, out, "--save-pinhole")
    assert error < 0.03
    assert (result["camera"]["lens"], result["camera"]["source"]) == ("equirectangular", "metadata")
    model, pixels = reprojection_error(out)
    assert (model.cameras[1].model.name, pixels < 0.5) == ("EQUIRECTANGULAR", True)
    model, pixels = reprojection_error(out / "pinhole")
    assert (model.num_images(), pixels < 0.5) == (60, True)

    video = tmp_path / "sphere.mp4"
    call(
        "ffmpeg",
        "-pattern_type",
        "glob",
        "-i",
        images / "*.jpg",
        "-frames",
        4,
        "-q",
        2,
        "-c:v",
        "mpeg4",
        video,
    )
    untagged = run("reconstruct", video, "--stride", 9, "--out", tmp_path / "no", code=1)
    assert "give --lens equirectangular" in untagged.stderr
    flags = (
        "-XMP-GSpherical:Spherical=true",
        "-XMP-GSpherical:Stitched=true",
        "-XMP-GSpherical:StitchingSoftware=test",
    )
    call(*tag, *flags, "-XMP-GSpherical:ProjectionType=equirectangular", video)
    assert reconstruct(video, tmp_path / "video")["camera"]["lens"] == "equirectangular"

    call(*tag, "-XMP-GPano:ProjectionType=cylindrical", images)
    assert (
        "one whole equirectangular"
        in run("reconstruct", images, "--out", tmp_path / "no", code=1).stderr
    )


def test_a_zoom_in_exif_gives_colmap_two_cameras(demo, tmp_path):
    images = shutil.copytree(converted(demo, tmp_path / "wide", "null"), tmp_path / "images")
    files = sorted(images.iterdir())
    call("mogrify", "-distort", "SRT", "1.3,0", *files[6:])
    for some, millimetres in ((files[:6], 34), (files[6:], 44)):
        call("exiftool", "-overwrite_original", f"-FocalLengthIn35mmFormat={millimetres}", *some)
    error, result = position_error(demo, images, tmp_path / "out")
    assert error < 0.02
    focals = [result["cameras"][frame["camera"]]["fx"] for frame in result["frames"]]
    assert focals == pytest.approx([620] * 6 + [806] * 4, rel=0.01)
    model, pixels = reprojection_error(tmp_path / "out")
    assert (model.num_cameras(), pixels < 0.5) == (2, True)


def test_a_stabilisers_shift_reaches_every_export(tmp_path):
    run("demo", "--scene", "loop", "--frames", 50, "--render-only", "--out", tmp_path)
    video, out = tmp_path / "video.mp4", tmp_path / "out"
    crop = "format=yuv444p,crop=600:440:20+round(14*sin(0.4*n)):20+round(14*cos(0.3*n))"
    frames = ("-pattern_type", "glob", "-i", tmp_path / "scene" / "images" / "*.jpg")
    call("ffmpeg", *frames, "-vf", crop, "-q", 2, "-c:v", "mpeg4", video)
    result = reconstruct(video, out, "--save-frames", "--save-pinhole")
    assert "the picture is stabilised" in str(result["warnings"])
    assert "zooms" not in str(result["warnings"])

    found = np.array([result["cameras"][frame["camera"]]["cx"] for frame in result["frames"]])
    assert np.std(found + np.round(14 * np.sin(0.4 * np.arange(50)))) < 1
    trained = json.loads((out / "transforms.json").read_text())["frames"]
    assert [frame["cx"] for frame in trained] == pytest.approx(found + 0.5)
    assert reprojection_error(out)[1] < 0.6
    views, pixels = reprojection_error(out / "pinhole")
    assert pixels < 0.6
    assert len({tuple(camera.params) for camera in views.cameras.values()}) == 1


def test_serial_numbers_tell_two_bodies_apart(demo, tmp_path):
    images = converted(demo, tmp_path / "images", "null")
    files = sorted(images.iterdir())
    for some, serial in ((files[::2], 1001), (files[1::2], 1002)):
        call("exiftool", "-overwrite_original", f"-EXIF:SerialNumber={serial}", *some)
    _, result = position_error(demo, images, tmp_path / "out")
    groups = [result["cameras"][frame["camera"]]["group"] for frame in result["frames"]]
    assert groups in ([0, 1] * 5, [1, 0] * 5)


def test_a_lens_that_the_calibration_contradicts_is_refused(demo, tmp_path):
    cameras = tmp_path / "cameras.txt"
    cameras.write_text("1 PINHOLE 640 480 620 620 320 240\n")
    flags = ("--camera", cameras, "--lens", "fisheye", "--out", tmp_path / "out")
    assert (
        "cameras.txt: its lens is pinhole"
        in run("reconstruct", demo / "scene", *flags, code=1).stderr
    )


def test_a_readout_time_is_taken_as_given_and_doubted_if_too_long(demo, tmp_path):
    short = reconstruct(demo / "scene", tmp_path / "short", "--shutter", 0.001)
    assert (short["shutter"]["kind"], short["shutter"]["readout"]) == ("rolling", 0.001)
    assert short["warnings"] == []
    flags = ("--shutter", 30, "--last", "000001.jpg", "--out", tmp_path / "long")
    assert "check the readout time: 30" in run("reconstruct", demo / "scene", *flags).stderr

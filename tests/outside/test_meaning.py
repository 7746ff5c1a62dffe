"""Files whose meaning is easy to mistake, as other programs write them."""

import json
import shutil

import numpy as np
import pytest
from PIL import Image
from plyfile import PlyData
from program import DEMO_CAMERA, call, read_tum, reconstruct, run
from sensed_walk import DEGREE, ORIGIN


def encode(demo, video, *options, first=0):
    source = ["-r", 0.1, "-start_number", first, "-i", demo / "scene" / "images" / "%06d.jpg"]
    call("ffmpeg", *source, "-crf", 12, *options, video)


def places_of(demo):
    centres = read_tum(demo / "scene" / "groundtruth.txt")[2]
    return ORIGIN + 50 * (centres - centres[0])[:, [1, 0, 2]] / DEGREE


def distance_from(places, result):
    line = json.loads((result / "path.geojson").read_text())["features"][0]["geometry"]
    return np.abs((np.array(line["coordinates"])[:, [1, 0, 2]] - places) * DEGREE).max()


@pytest.mark.parametrize("transfer", ["arib-std-b67", "smpte2084"])
def test_hdr_video_is_saved_and_coloured_as_the_scene_looked(demo, tmp_path, transfer):
    ordinary = "format=gbrp,zscale=tin=bt709:pin=bt709:min=gbr:rin=full"
    convert = f"{ordinary}:t={transfer}:p=bt2020:m=bt2020nc:r=limited:npl=203"
    tags = ["-color_trc", transfer, "-color_primaries", "bt2020", "-colorspace", "bt2020nc"]
    encode(demo, tmp_path / "hdr.mov", "-vf", convert, "-pix_fmt", "yuv420p10le", *tags)
    reconstruct(tmp_path / "hdr.mov", tmp_path / "out", "--camera", DEMO_CAMERA, "--save-frames")
    saved = np.asarray(Image.open(tmp_path / "out" / "images" / "frame_000000.jpg"), float)
    true = np.asarray(Image.open(demo / "scene" / "images" / "000000.jpg"), float)
    assert np.abs(saved - true).mean() < 4
    colours = [
        PlyData.read(result / "points.ply")["vertex"]
        for result in (tmp_path / "out", demo / "result")
    ]
    for channel in ("red", "green", "blue"):
        assert colours[0][channel].mean() == pytest.approx(colours[1][channel].mean(), abs=6)


def test_chapters_are_one_video_and_each_has_its_subtitles(demo, tmp_path):
    card, places = tmp_path / "card" / "DCIM" / "100MEDIA", places_of(demo)
    card.mkdir(parents=True)
    for name, first in (("DJI_0009", 0), ("DJI_0010", 5)):
        encode(demo, card / f"{name}.MP4", "-frames:v", 5, "-pix_fmt", "yuv420p", first=first)
        cues = [
            f"{i + 1}\n00:00:{i}0,000 --> 00:00:{i + 1}0,000\n"
            f"GPS ({o:.7f}, {a:.7f}, 17), H {h:.2f}m\n\n"
            for i, (a, o, h) in enumerate(places[first : first + 5])
        ]
        (card / f"{name}.SRT").write_text("".join(cues))
    flags = ["--camera", DEMO_CAMERA, "--gps", "auto", "--save-pinhole"]
    result = reconstruct(tmp_path / "card", tmp_path / "out", *flags)
    assert [frame["time"] for frame in result["frames"]] == list(range(0, 100, 10))
    assert result["gps"]["height_above"] == "take_off"
    assert distance_from(places, tmp_path / "out") < 0.3
    views = sorted((tmp_path / "out" / "pinhole" / "images").iterdir())
    assert [view.name for view in views] == [f"frame_{i:06}.jpg" for i in range(10)]
    assert Image.open(views[0]).size == (640, 480)
    run("localize", demo / "scene", "--map", tmp_path / "out", "--out", tmp_path / "found")


@pytest.mark.parametrize("suffix", ["png", "webp", "tif"])
def test_exif_is_read_from_every_format_that_has_it(demo, tmp_path, suffix):
    places, images = places_of(demo), tmp_path / "images"
    images.mkdir()
    for i, (latitude, longitude, height) in enumerate(places):
        tagged = shutil.copyfile(demo / "scene" / "images" / f"{i:06}.jpg", tmp_path / "tagged.jpg")
        tags = f"-GPSLatitude*={latitude} -GPSLongitude*={longitude} -GPSAltitude={height}".split()
        copy = images / f"{i}.{suffix}"
        # ImageMagick carries EXIF over, but for a TIFF's.
        call("exiftool", "-overwrite_original", *tags, tagged)
        call("convert", tagged, "-quality", 95, copy)
        if suffix == "tif":
            call("exiftool", "-overwrite_original", *tags, copy)
    reconstruct(images, tmp_path / "out", "--camera", DEMO_CAMERA, "--gps", "auto")
    assert distance_from(places, tmp_path / "out") < 0.3


def test_swapped_coordinates_never_give_a_model_that_is_upside_down(demo, tmp_path):
    places = places_of(demo)
    rows = "".join(f"{i:06}.jpg,{o},{a},{h}\n" for i, (a, o, h) in enumerate(places))
    (tmp_path / "bare.csv").write_text(rows)
    reconstruct(demo / "scene", tmp_path / "bare", "--gps", tmp_path / "bare.csv")
    assert distance_from(places, tmp_path / "bare") < 0.3
    reconstruct(demo / "scene", tmp_path / "any", "--gps", tmp_path / "bare.csv", "--order", "any")
    assert distance_from(places, tmp_path / "any") < 0.3
    (tmp_path / "wrong.csv").write_text("name,lat,lon,alt\n" + rows)
    result = reconstruct(demo / "scene", tmp_path / "wrong", "--gps", tmp_path / "wrong.csv")
    assert not result["gps"]["used"]
    assert "mirror image" in str(result["warnings"])


def test_each_image_keeps_the_camera_that_a_model_gives_it(demo, tmp_path):
    images, model = (
        shutil.copytree(demo / "scene" / "images", tmp_path / "images"),
        tmp_path / "model",
    )
    zooms = [1.25 if i in (4, 5) else 1 for i in range(10)]
    for i in (4, 5):
        name = images / f"{i:06}.jpg"
        Image.open(name).resize((640, 480), box=(64, 48, 576, 432)).save(name, quality=95)
    model.mkdir()
    cameras = [f"{i + 1} SIMPLE_PINHOLE 640 480 {620 * z} 320 240\n" for i, z in enumerate(zooms)]
    (model / "cameras.txt").write_text("".join(cameras))
    listed = [f"{i + 1} 1 0 0 0 0 0 0 {i + 1} {i:06}.jpg\n\n" for i in range(9)]
    (model / "images.txt").write_text("".join(listed))
    truth = ["--ground-truth", demo / "scene" / "groundtruth.txt"]
    result = reconstruct(images, tmp_path / "out", "--camera", model, *truth)
    found = [result["cameras"][frame["camera"]]["fx"] for frame in result["frames"]]
    assert found[:9] == [620 * zoom for zoom in zooms[:9]]
    assert found[9] == pytest.approx(620, rel=0.01)
    assert result["warnings"][0].startswith("000009.jpg: not in the calibration")
    assert result["errors"]["position_rmse"] < 1e-3 * result["errors"]["path_length"]

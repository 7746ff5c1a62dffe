"""Masks, transparency, and photographs in no useful order."""

import shutil

import cv2
import numpy as np
import pytest
from program import DEMO_CAMERA, call, read_tum, reconstruct, run

FLAGS = ("--camera", DEMO_CAMERA, "--model-format", "text")
SHUFFLE = (4, 9, 0, 6, 2, 8, 3, 7, 1, 5)


def leftmost_keypoint(result):
    lines = (result / "sparse" / "0" / "images.txt").read_text().splitlines()
    keypoints = [line for line in lines if not line.startswith("#")][1::2]
    return min(map(float, " ".join(keypoints).split()[::3]))


@pytest.fixture
def images(demo):
    return demo / "scene" / "images"


@pytest.fixture
def mask(tmp_path):
    """It hides the left 250 columns, and is barely above zero elsewhere."""
    path = tmp_path / "mask.png"
    call("convert", "-size", "640x480", "xc:#010101", "-draw", "rectangle 0,0 249,479", path)
    return path


@pytest.mark.parametrize("sift", ["native", "opencv"])
def test_one_mask_serves_every_frame(images, mask, tmp_path, sift):
    result = reconstruct(images, tmp_path / "out", "--masks", mask, "--sift", sift, *FLAGS)
    assert result["counts"]["registered"] == 10
    assert 249 < leftmost_keypoint(tmp_path / "out") < 255


def test_a_folder_of_masks_names_what_is_missing_or_wrong(images, mask, tmp_path):
    masks = tmp_path / "masks"
    masks.mkdir()
    files = sorted(images.iterdir())
    for i, file in enumerate(files):
        shutil.copy(mask, masks / f"{file.name if i % 2 else file.stem}.png")
    reconstruct(images, tmp_path / "all", "--masks", masks, *FLAGS)
    assert leftmost_keypoint(tmp_path / "all") > 249

    (masks / f"{files[3].name}.png").unlink()
    call("mogrify", "-resize", "50%", masks / f"{files[9].name}.png")
    skipped, unmasked = reconstruct(images, tmp_path / "some", "--masks", masks, *FLAGS)["warnings"]
    assert f"{files[9].name}.png: the mask is 320x240" in skipped
    assert unmasked.startswith(f"{files[3].name}: no mask")


def test_masks_that_cannot_fit_stop_the_run(images, mask, tmp_path):
    (tmp_path / "empty").mkdir()
    call("mogrify", "-resize", "50%", mask)
    for name, cause in (("empty", "no masks"), ("mask.png", "320x240"), ("absent", "No such file")):
        words = ("reconstruct", images, "--out", tmp_path / "out", "--masks", tmp_path / name)
        message = run(*words, code=1).stderr
        assert name in message
        assert cause in message


@pytest.mark.parametrize("suffix", ["png", "webp"])
def test_transparency_is_a_mask(images, tmp_path, suffix):
    lossy = [cv2.IMWRITE_WEBP_QUALITY, 95] if suffix == "webp" else []
    for file in sorted(images.iterdir())[:4]:
        image = cv2.cvtColor(cv2.imread(str(file)), cv2.COLOR_BGR2BGRA)
        image[:, :250, 3] = 25
        assert cv2.imwrite(str(tmp_path / f"{file.stem}.{suffix}"), image, lossy)
    reconstruct(tmp_path, tmp_path / "out", *FLAGS)
    assert 249 < leftmost_keypoint(tmp_path / "out") < 255


def test_an_order_is_found_and_the_results_keep_the_given_one(tmp_path):
    run("demo", "--frames", 20, "--out", tmp_path / "demo")
    files = sorted((tmp_path / "demo" / "scene" / "images").iterdir())
    chosen = [2 * i for i in SHUFFLE]
    (tmp_path / "mixed").mkdir()
    for i, index in enumerate(chosen):
        shutil.copy(files[index], tmp_path / "mixed" / f"{i}.jpg")
    result = reconstruct(tmp_path / "mixed", tmp_path / "out", *FLAGS)
    assert result["settings"]["order"] == "found"
    assert "no useful order" in result["warnings"][0]

    times, rotations, _ = read_tum(tmp_path / "out" / "trajectory.tum")
    ordered = read_tum(tmp_path / "demo" / "result" / "trajectory.tum")[1][chosen]
    assert list(times) == list(range(10))
    assert np.allclose(rotations[0].T @ rotations, ordered[0].T @ ordered, atol=0.005)

    given = reconstruct(tmp_path / "mixed", tmp_path / "given", "--order", "given", *FLAGS)
    assert given["settings"]["order"] == "given"


def test_an_ordered_capture_takes_one_pass_unless_told_otherwise(images, tmp_path):
    assert reconstruct(images, tmp_path / "auto", *FLAGS)["counts"]["passes"] == 1
    result = reconstruct(images, tmp_path / "any", "--order", "any", *FLAGS)
    assert (result["settings"]["order"], result["counts"]["registered"]) == ("found", 10)
    words = ("reconstruct", images, "--out", tmp_path / "no", "--order", "any", "--preset", "paper")
    assert "any order" in run(*words, code=1).stderr

import os
from pathlib import Path

import pytest
from program import run


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Ten rendered views in scene/, and their reconstruction in result/."""
    folder = tmp_path_factory.mktemp("demo")
    run("demo", "--frames", 10, "--out", folder)
    return folder


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("EKFSFM_DATA"):
        pytest.skip("EKFSFM_DATA is not set")
    return Path(os.environ["EKFSFM_DATA"])


@pytest.fixture(scope="session")
def stereo(tmp_path_factory):
    """A stereo pair's walk in walk/, and its reconstruction and map in result/."""
    # Only these tests are to wait for OpenCV and SciPy to load.
    from rigged_walk import make_walk

    folder = tmp_path_factory.mktemp("stereo")
    truth = make_walk(folder / "walk") / "truth.tum"
    flags = ["--save-map", "--ground-truth", truth, "--align", "se3"]
    run("reconstruct", folder / "walk", "--out", folder / "result", *flags)
    return folder

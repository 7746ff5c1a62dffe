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

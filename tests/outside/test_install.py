"""Each way of getting ekfsfm, used from outside the checkout."""

import os
import shutil

import pytest
from program import BUILD, ROOT, call


def build_examples(folder, *flags):
    shutil.copytree(ROOT / "tools" / "examples", folder / "source")
    call("cmake", "-S", folder / "source", "-B", folder / "build", "-G", "Ninja", *flags)
    call("cmake", "--build", folder / "build")
    assert "x = 0.5" in call(folder / "build" / "filter_poses").stdout
    return folder / "build"


def check_program(prefix, demo, folder):
    """PGM needs the codec module, so this shows that the program finds it."""
    folder.mkdir()
    call(
        "mogrify",
        "-path",
        folder,
        "-format",
        "pgm",
        *sorted((demo / "scene" / "images").iterdir())[:4],
    )
    done = call(prefix / "bin" / "ekfsfm", "reconstruct", ".", "--out", "out", cwd=folder)
    assert "Registered 4 of 4" in done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    call("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_the_installed_program_runs(prefix, demo, tmp_path):
    check_program(prefix, demo, tmp_path / "images")


def test_find_package_offers_the_whole_pipeline(prefix, demo, tmp_path):
    build = build_examples(
        tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_CXX_FLAGS=-march=native"
    )
    assert (
        "10 frames"
        in call(build / "map_frames", 620, *sorted((demo / "scene" / "images").iterdir())).stdout
    )
    assert "ceres" not in call("ldd", build / "map_frames").stdout


def test_the_filter_needs_only_eigen(prefix, tmp_path):
    hidden = [
        f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON"
        for name in ("OpenCV", "TBB", "hwy", "fmt", "glog")
    ]
    assert not (
        build_examples(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", *hidden) / "map_frames"
    ).exists()


def test_the_debian_package_holds_a_working_program(demo, tmp_path):
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("*.deb")
    assert "libopencv-videoio" in call("dpkg-deb", "--field", package, "Depends").stdout
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    check_program(tmp_path / "root" / "usr", demo, tmp_path / "images")


def test_fetch_content_from_a_git_url(tmp_path):
    """Builds the pipeline too if EKFSFM_FETCH_ALL is set, which takes minutes."""
    repository = tmp_path / "repository"
    for name in ("cmake", "pose", "sfm"):
        shutil.copytree(ROOT / name, repository / name)
    shutil.copy(ROOT / "CMakeLists.txt", repository)
    for words in (
        ["init", "-b", "main"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "test"],
    ):
        call("git", *words, cwd=repository)
    pose_only = "EKFSFM_FETCH_ALL" not in os.environ
    build = build_examples(
        tmp_path, f"-DEKFSFM_GIT_URL={repository.as_uri()}", f"-DEKFSFM_POSE_ONLY={pose_only}"
    )
    assert (build / "map_frames").exists() != pose_only

"""Each way of getting ekfsfm, used from outside the checkout."""

import os
import shutil
import sys

import pytest
from program import BUILD, ROOT, call, contents, reconstruct, summary


def configure_examples(folder, *flags):
    shutil.copytree(ROOT / "tools" / "examples", folder / "source")
    call("cmake", "-S", folder / "source", "-B", folder / "build", "-G", "Ninja", *flags)
    return folder / "build"


def build_examples(folder, *flags):
    call("cmake", "--build", configure_examples(folder, *flags))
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


def check_library(build, demo, folder):
    """It writes what the program does. A video shows that it finds the codec module."""
    video = folder / "orbit.mp4"
    call("ffmpeg", "-i", demo / "scene" / "images" / "%06d.jpg", "-frames:v", 6, "-crf", 12, video)
    for source in (demo / "scene", video):
        ours, theirs = folder / f"library-{source.stem}", folder / f"program-{source.stem}"
        call(build / "reconstruct_folder", source, ours)
        assert reconstruct(source, theirs)["counts"] == summary(ours)["counts"]
        assert contents(ours).keys() == contents(theirs).keys()
        for name in ("points.ply", "trajectory.tum", "transforms.json"):
            assert (ours / name).read_bytes() == (theirs / name).read_bytes()


def committed_copy(repository, *folders):
    for name in folders:
        shutil.copytree(ROOT / name, repository / name)
    for name in ("CMakeLists.txt", "pyproject.toml", "README.md", "CHANGELOG.md", "LICENSE"):
        shutil.copy(ROOT / name, repository)
    for words in (
        ["init", "-b", "main"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m", "test"],
    ):
        call("git", *words, cwd=repository)
    return repository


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
    check_library(build, demo, tmp_path)


def test_the_mapper_needs_none_of_the_libraries_of_io(prefix, tmp_path):
    hidden = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("PkgConfig", "Ceres")]
    build = configure_examples(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", *hidden)
    targets = call("ninja", "-C", build, "-t", "targets", "all").stdout
    assert "map_frames" in targets
    assert "reconstruct_folder" not in targets


def test_the_filter_needs_only_eigen(prefix, tmp_path):
    hidden = [
        f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON"
        for name in ("OpenCV", "TBB", "hwy", "meshoptimizer", "fmt", "glog")
    ]
    assert not (
        build_examples(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", *hidden) / "map_frames"
    ).exists()


def test_the_debian_package_holds_a_working_program(demo, tmp_path):
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("*.deb")
    assert "libavformat" in call("dpkg-deb", "--field", package, "Depends").stdout
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    check_program(tmp_path / "root" / "usr", demo, tmp_path / "images")


def test_fetch_content_from_a_git_url(demo, tmp_path):
    """Builds the pipeline too if EKFSFM_FETCH_ALL is set, which takes minutes."""
    repository = committed_copy(tmp_path / "repository", "cmake", "pose", "sfm", "io")
    pose_only = "EKFSFM_FETCH_ALL" not in os.environ
    build = build_examples(
        tmp_path,
        f"-DEKFSFM_GIT_URL={repository.as_uri()}",
        f"-DEKFSFM_POSE_ONLY={pose_only}",
        f"-DCMAKE_BUILD_TYPE={'Debug' if pose_only else 'Release'}",
    )
    assert (build / "map_frames").exists() != pose_only
    if not pose_only:
        check_library(build, demo, tmp_path)


@pytest.mark.skipif("EKFSFM_FETCH_ALL" not in os.environ, reason="it takes minutes")
def test_pip_installs_from_a_git_url(demo, tmp_path):
    folders = ("cmake", "pose", "sfm", "io", "tools", "docs")
    repository = committed_copy(tmp_path / "repository", *folders)
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    alone = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    python = tmp_path / "venv" / "bin" / "python"
    call(python, "-m", "pip", "install", f"git+{repository.as_uri()}", env=alone)
    shutil.rmtree(repository)
    check_program(tmp_path / "venv", demo, tmp_path / "images")
    call("ffmpeg", "-i", demo / "scene" / "images" / "%06d.jpg", "-crf", 12, tmp_path / "orbit.mp4")
    for source, frames in (("images", 4), ("orbit.mp4", 10)):
        script = f"import ekfsfm; print(ekfsfm.reconstruct('{source}').models[0].frame_count)"
        assert int(call(python, "-c", script, cwd=tmp_path, env=alone).stdout) == frames

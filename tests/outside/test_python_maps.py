"""Saved maps through Python."""

import cv2
import ekfsfm
import numpy as np
import pytest
from program import check_pickle, contents, run

CAMERA = ekfsfm.Camera(fx=620, fy=620, cx=319.5, cy=239.5)


@pytest.fixture(scope="module")
def halves(demo, tmp_path_factory):
    """The results of the first five views and of the last five, with their maps."""
    folder, images = tmp_path_factory.mktemp("halves"), demo / "scene" / "images"
    return [
        ekfsfm.reconstruct(images, out=folder / name, save_map=True, **part)
        for name, part in (("a", {"last": "000004"}), ("b", {"first": "000005"}))
    ]


def frames_of(demo):
    return [cv2.imread(str(file)) for file in sorted((demo / "scene" / "images").iterdir())]


def test_a_map_is_written_and_read_back_to_the_byte(halves, tmp_path):
    first = halves[0]
    ekfsfm.read_map(first.folder).write(tmp_path / "again.sqlite")
    assert (tmp_path / "again.sqlite").read_bytes() == (first.folder / "map.sqlite").read_bytes()
    assert np.array_equal(first.map.scene().points, first.points)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(ekfsfm.FileError, match="will not replace"):
        first.map.write(tmp_path / "notes.txt")
    with pytest.raises(ekfsfm.FileError, match="cannot be written"):
        first.map.write(tmp_path / "missing" / "map.sqlite")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["again.sqlite", "notes.txt"]


def test_localize_and_merge_are_the_commands(demo, halves, tmp_path):
    images, maps = demo / "scene" / "images", [half.folder for half in halves]
    merged = ekfsfm.merge(maps, out=tmp_path / "python")
    run("merge", *maps, "--out", tmp_path / "program")
    placed = ekfsfm.localize(images, merged.folder, out=tmp_path / "python-placed", threads=1)
    run("localize", images, "--map", merged.folder, "--out", tmp_path / "program-placed")
    for suffix in ("", "-placed"):
        ours, theirs = (contents(tmp_path / f"{by}{suffix}") for by in ("python", "program"))
        different = {file.name for file in ours | theirs if ours.get(file) != theirs.get(file)}
        assert different <= {"summary.json", "report.html"}
    assert check_pickle(placed, tmp_path).map is None
    check_pickle(ekfsfm.merge(maps, save_map=False), tmp_path / "merged")
    with pytest.raises(TypeError):
        ekfsfm.merge(maps[0])


@pytest.mark.parametrize("live", [False, True])
def test_a_mapper_goes_on_from_a_map_and_a_localizer_follows_in_that(demo, halves, live):
    images = frames_of(demo)
    mapper = ekfsfm.Mapper(CAMERA, map=ekfsfm.read_map(halves[0].folder), live=live)
    for time, image in enumerate(images[5:]):
        mapper.add(image, time)
    scene = mapper.finish()
    assert scene.models[0].frame_count == 10
    localizer = ekfsfm.Localizer(mapper.save(), CAMERA)
    assert localizer.add(np.zeros_like(images[0]), 0).status == "no pose"
    assert localizer.last_model is None
    pose = localizer.add(images[8], 1)
    assert pose.cam_from_world == pytest.approx(scene.frames[8].cam_from_world, abs=1e-3)
    assert (localizer.last_model, len(localizer.finish().frames)) == (0, 2)
    assert localizer.map_models == [0]


def test_an_imported_map_can_be_kept(demo, tmp_path):
    ekfsfm.import_map(demo / "result").write(tmp_path / "map.sqlite")
    assert ekfsfm.localize(demo / "scene", tmp_path).models[0].frame_count == 10

"""Tracking in real frames that Debian ships."""

from pathlib import Path

from program import run, summary


def test_the_cube_is_tracked_through_every_frame(tmp_path):
    (frames,) = Path("/usr/share/visp-images-data").glob("*/mbt/cube")
    corners = [
        "0.084 0 0 362.8 349",
        "0.084 0 0.084 368.1 291.5",
        "0 0 0.084 314.6 231.6",
        "0 0.084 0.084 388.4 200",
    ]
    (tmp_path / "corners.txt").write_text("\n".join(corners))
    run(
        "track",
        frames,
        "--box",
        "0.084,0.084,0.084",
        "--corners",
        tmp_path / "corners.txt",
        "--camera",
        "547.74,542.07,338.7,234.51",
        "--out",
        tmp_path / "out",
        "--no-overlay",
    )
    assert summary(tmp_path / "out")["counts"]["registered"] == 218

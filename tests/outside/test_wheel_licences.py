"""The guard that keeps libraries of unknown licence out of the wheel."""

import sys

from program import ROOT, call


def test_a_library_that_is_not_listed_stops_the_wheel(tmp_path):
    known = ["libavcodec-0123abcd.so.59.37.100", "libavdevice.so.59", "libekfsfm_codecs.so"]
    strangers = ["libjbig-89abcdef.so.0", "libx264-0123abcd.so.164"]
    (tmp_path / "ekfsfm.libs").mkdir()
    for name in known + strangers:
        (tmp_path / "ekfsfm.libs" / name).touch()
    script = ROOT / "tools" / "wheel" / "licences.py"
    done = call(sys.executable, script, tmp_path, tmp_path, code=1)
    assert f"check the licence of {', '.join(strangers)}, and" in done.stderr

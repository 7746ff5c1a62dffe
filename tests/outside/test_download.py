"""datasets/download.sh, on local archives."""

import hashlib
import zipfile

from program import ROOT, call

SCRIPT = ROOT / "datasets" / "download.sh"


def test_it_unpacks_only_an_archive_whose_contents_are_right(tmp_path):
    (tmp_path / "sums").write_text(f"{hashlib.sha256(b'right').hexdigest()}  a.png\n")
    for content, code in (("wrong", 1), ("right", 0)):
        with zipfile.ZipFile(tmp_path / "temple.zip", "w") as archive:
            archive.writestr("templeRing/a.png", content)
        call(SCRIPT, tmp_path / "data", tmp_path / "temple.zip", tmp_path / "sums", code=code)
        assert [path.name for path in (tmp_path / "data").iterdir()] == (
            [] if code else ["templeRing"]
        )
    assert (tmp_path / "data" / "templeRing" / "a.png").read_text() == "right"


def test_it_names_a_broken_archive(tmp_path):
    (tmp_path / "temple.zip").write_text("an error page")
    assert (
        "temple.zip: this is not a whole zip"
        in call(SCRIPT, tmp_path, tmp_path / "temple.zip", code=1).stderr
    )


def test_the_checksums_are_those_of_the_real_files(data, tmp_path):
    with zipfile.ZipFile(tmp_path / "temple.zip", "w") as archive:
        for path in (data / "templeRing").iterdir():
            archive.write(path, f"templeRing/{path.name}")
    call(SCRIPT, tmp_path, tmp_path / "temple.zip")
    assert len(list((tmp_path / "templeRing").glob("*.png"))) == 47

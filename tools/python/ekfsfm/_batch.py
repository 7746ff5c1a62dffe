"""Tells one capture from a folder of many."""

import mimetypes
from collections import Counter
from pathlib import Path

from ekfsfm._errors import FileError
from ekfsfm._runs import capture_keywords, open_capture

# Those of cameras, which not every system lists.
_VIDEO_SUFFIXES = {".mkv", ".mts", ".m2ts", ".ts", ".m4v", ".insv", ".360", ".y4m", ".nut", ".h264"}


def _is_video(file: Path) -> bool:
    kind = mimetypes.guess_type(file.name)[0] or ""
    return file.is_file() and (kind.startswith("video/") or file.suffix.lower() in _VIDEO_SUFFIXES)


def _is_one_capture(folder: Path, members: list[Path]) -> bool:
    # For a sphere, no calibration beside the images is read, so only they can be at fault.
    keywords = capture_keywords(None, "equirectangular", "auto", None, None, 1, None, rig="none")
    try:
        images = open_capture(folder, keywords).sources()[0].parent
    except FileError:
        return False
    # A dataset's root may have the video that its images were taken from.
    is_named_for_its_root = images.name in ("images", "rgb", "color", "image_0", "data")
    return images == folder or is_named_for_its_root or not any(map(_is_video, members))


def captures_in(path: Path, ignored: list[Path]) -> dict[str, Path] | None:
    """Return a folder's captures by the names for their results, or None if it is no batch."""
    if not path.is_dir():
        return None
    members = [
        member
        for member in sorted(path.iterdir())
        if not member.name.startswith((".", "__MACOSX"))
        and (member.is_dir() or _is_video(member))
        and not any(other.is_relative_to(member) for other in ignored)
    ]
    if not members or _is_one_capture(path, members):
        return None
    stems = Counter(member.stem for member in members)
    return {
        member.stem if member.is_file() and stems[member.stem] == 1 else member.name: member
        for member in members
    }

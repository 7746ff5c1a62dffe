"""How a capture is cut into chunks, and in which tree those are joined."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ekfsfm import _core
from ekfsfm._errors import FileError
from ekfsfm._runs import open_capture

# Each level of the tree reads and writes the whole map again, and each join waits for its parts.
PARTS_PER_JOIN = 4
# Enough for a start and a few keyframes on each side of the seam.
MIN_OVERLAP = 10


@dataclass(frozen=True)
class Part:
    """The selected frames from `begin` up to `end`: a chunk, or else the join of its `parts`."""

    begin: int
    end: int
    parts: tuple["Part", ...] = ()

    def walk(self) -> Iterator["Part"]:
        """Yield all that lies below it, and then itself."""
        for part in self.parts:
            yield from part.walk()
        yield self


def usual_overlap(chunk: int) -> int:
    """Return a tenth of a chunk, within what small ones need and can give."""
    return min(chunk // 2, max(MIN_OVERLAP, chunk // 10))


def cut(frames: int, chunk: int, overlap: int) -> Part:
    """Return the tree over the fewest equal chunks of at most `chunk` frames."""
    if overlap < 1 or 2 * overlap > chunk:
        raise ValueError("the overlap is from 1 frame to half a chunk")
    count = max(1, math.ceil((frames - overlap) / (chunk - overlap)))
    starts = [i * (frames - overlap) // count for i in range(count + 1)]
    level = [Part(begin, end + overlap) for begin, end in zip(starts, starts[1:], strict=False)]
    while len(level) > 1:
        joins = math.ceil(len(level) / PARTS_PER_JOIN)
        bounds = [i * len(level) // joins for i in range(joins + 1)]
        level = [
            Part(level[begin].begin, level[end - 1].end, tuple(level[begin:end]))
            for begin, end in zip(bounds, bounds[1:], strict=False)
        ]
    return level[0]


@dataclass(frozen=True)
class Plan:
    """All that decides a capture's result. Every path is absolute."""

    capture: Path
    out: Path
    # As the native module takes them.
    keywords: dict[str, object]
    names: list[str]
    overlap: int
    tree: Part
    # Changes with the input and the settings, so that no chunk of another run is taken.
    key: str

    @property
    def folder(self) -> Path:
        """Where its chunks are kept."""
        return self.out / "chunks" / self.key

    def file_of(self, part: Part) -> Path:
        """Return where the part's map is kept."""
        kind = "join" if part.parts else "chunk"
        return self.folder / f"{kind}-{part.begin:07}-{part.end - 1:07}.sqlite"

    def keywords_of(self, chunk: Part) -> dict[str, object]:
        """Return those that select a chunk. The last reads on, as a video's length is a guess."""
        keywords = {**self.keywords, "first": self.names[chunk.begin]}
        if chunk.end < len(self.names):
            keywords["last"] = self.names[chunk.end - 1]
        return keywords


def _key_of(sources: list[Path], *settings: object) -> str:
    digest = hashlib.sha256(ascii((_core.VERSION, settings)).encode())
    for source in sources:
        for file in sorted(source.iterdir()) if source.is_dir() else [source]:
            # A link that leads nowhere is a frame to skip.
            status = file.stat() if file.exists() else file.lstat()
            digest.update(ascii((str(file), status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()[:16]


def plan(capture: Path, out: Path, keywords: dict[str, object], chunk: int, overlap: int) -> Plan:
    """Look at the capture, without decoding it. Raises `FileError` and ValueError."""
    if capture.exists() and not (capture.is_dir() or capture.is_file()):
        raise FileError(f"{capture}: a stream cannot be read in parts; record it to a file")
    opened = open_capture(capture, keywords)
    names = opened.frame_names()
    tree = cut(len(names), chunk, overlap)
    key = _key_of(opened.sources(), keywords, chunk, overlap)
    return Plan(capture, out, keywords, names, overlap, tree, key)

"""How far a run is."""

import sys
from dataclasses import dataclass
from typing import Literal

from ekfsfm._poses import PoseEstimate


@dataclass(frozen=True, eq=False)
class Progress:
    """After each frame while "mapping", and before each step of "finishing".

    `done` and `total` count those frames or steps, and `total` is 0 if it is not known. `name` is
    the frame's or the step's. Only a frame has a `pose`. While "densifying", it comes as each step
    begins and after each of its items, which it counts.
    """

    stage: Literal["mapping", "finishing", "densifying"]
    done: int
    total: int
    name: str
    pose: PoseEstimate | None


def is_watched() -> bool:
    """Return whether there is a terminal or a notebook to show a bar in."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressBar:
    """Shows each `Progress` that it is called with."""

    def __init__(self) -> None:
        # Only here, since it takes as long to import as a few frames take to map.
        from tqdm.auto import tqdm

        self._bar = tqdm(desc="Mapping", unit="frame")

    def __call__(self, now: Progress) -> None:
        if now.stage == "finishing":
            self._bar.set_description(f"Finishing {now.done + 1}/{now.total}: {now.name}")
        elif now.stage == "densifying" and now.done == 0:
            self._bar.unit = "item"
            self._bar.reset(now.total)
            self._bar.set_description(f"Densifying: {now.name}")
        else:
            self._bar.total = now.total or None
            self._bar.update()

    def close(self) -> None:
        """End its line."""
        self._bar.close()

"""ROS 1 bags, ROS 2 bags and MCAP logs: ``python -m ekfsfm.ros``."""

import importlib.util
from collections.abc import Sequence
from pathlib import Path
from typing import Any

if not all(map(importlib.util.find_spec, ("rosbags", "PIL"))):
    _ADVICE = "ekfsfm.ros needs the extra ekfsfm[ros]"
    if __name__ == "__main__":
        raise SystemExit(f"ekfsfm: {_ADVICE}")
    raise ModuleNotFoundError(_ADVICE)

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._reconstruct import reconstruct as reconstruct_folder
from ekfsfm._result import Result
from ekfsfm._ros_folder import RIG_FILE, extract

__all__ = ["extract", "reconstruct"]


def reconstruct(
    log: AnyPath, out: AnyPath, *, topics: Sequence[str] = (), **keywords: Any
) -> Result:
    """Extract a log into ``out/log``, whose images the model names, and reconstruct that.

    `topics` are as for `extract`, and the other keywords as for `ekfsfm.reconstruct`.
    """
    overwrite = keywords.get("overwrite", False)
    _core.check_result_folder(out, overwrite)
    folder = Path(out, "log")
    sensors = [name for name in ("imu", "gps") if keywords.get(name) == "auto"]
    extract(log, folder, topics, overwrite=overwrite, needed=sensors)
    if keywords.get("rig", "auto") == "auto" and (folder / RIG_FILE).exists():
        keywords["rig"] = folder / RIG_FILE
    return reconstruct_folder(folder, out=out, **keywords)


if __name__ == "__main__":
    from ekfsfm._ros_command import main

    raise SystemExit(main(reconstruct))

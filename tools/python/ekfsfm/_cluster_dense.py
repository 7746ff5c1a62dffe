"""Depth maps and the blocks of a mesh as Dask tasks, which meet in a folder that all can see."""

import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from dask.distributed import Client, as_completed

from ekfsfm import _core
from ekfsfm._arrays import AnyPath
from ekfsfm._cluster_run import RETRIES
from ekfsfm._progress import Progress
from ekfsfm._result import Result
from ekfsfm._runs import supervised

# In the order of the native module's numbers.
_TASKS = ("depths", "fusion", "points", "bricks", "block")


def _run_task(workspace: Path, task: int, index: int, threads: int) -> None:
    _core.run_dense_task(workspace, task, index, threads)


def densify_on(
    client: Client,
    result: AnyPath,
    keywords: dict[str, object],
    threads: int,
    progress: bool | Callable[[Progress], object] | None,
) -> Result:
    """Read the images, texture and write in this process, and leave the rest to the workers."""

    def run_tasks(workspace: Path, task: int, count: int) -> Iterator[object]:
        run = uuid.uuid4().hex[:8]
        keys = [f"{_TASKS[task]}-{index}-{run}" for index in range(count)]
        futures = [
            client.submit(_run_task, workspace, task, index, threads, key=key, retries=RETRIES)
            for index, key in enumerate(keys)
        ]
        try:
            for future in as_completed(futures, loop=client.loop):
                yield future.result()
        finally:
            client.cancel(futures)

    return supervised(
        lambda report, cancelled: _core.densify(result, keywords, report, cancelled, run_tasks),
        progress,
    )

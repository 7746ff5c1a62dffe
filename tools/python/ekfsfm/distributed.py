"""Long captures, and folders of many, on a Dask cluster: ``python -m ekfsfm.distributed``."""

import contextlib
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from numpy.typing import ArrayLike

try:
    from dask.distributed import Client, LocalCluster
except ImportError as missing:
    _ADVICE = "ekfsfm.distributed needs the extra ekfsfm[distributed]"
    if __name__ == "__main__":
        raise SystemExit(f"ekfsfm: {_ADVICE}") from missing
    raise ModuleNotFoundError(_ADVICE) from missing

from ekfsfm._arrays import AnyPath
from ekfsfm._batch import captures_in
from ekfsfm._camera import Camera, Lens
from ekfsfm._chunk_plan import Plan, plan, usual_overlap
from ekfsfm._chunk_tasks import Work, Written
from ekfsfm._cluster_dense import densify_on
from ekfsfm._cluster_run import Outcome, claim, finished_before, run_plans
from ekfsfm._progress import Progress
from ekfsfm._result import Result
from ekfsfm._runs import capture_keywords

__all__ = ["Outcome", "Work", "Written", "densify", "reconstruct"]


def reconstruct(
    path: AnyPath,
    out: AnyPath,
    camera: Camera | AnyPath | ArrayLike | None = None,
    *,
    scheduler: Client | str | None = None,
    workers: int = 0,
    chunk: int = 1000,
    overlap: int | None = None,
    overwrite: bool = False,
    lens: Lens | Literal["auto"] = "auto",
    rig: AnyPath = "auto",
    shutter: float | Literal["auto", "global"] = "auto",
    gps: AnyPath | None = None,
    first: str | int | None = None,
    last: str | int | None = None,
    stride: int = 1,
    masks: AnyPath | None = None,
    ground_truth: AnyPath | None = None,
    model_format: Literal["binary", "text"] = "binary",
    save_map: bool = False,
    dense: bool = False,
    mesh: bool = False,
    detail: float = 1,
    crop: Literal["auto", "none"] = "auto",
    watertight: bool = False,
    threads: int = 0,
    seed: int = 0,
    progress: Callable[[Path, Work, int, int], object] | None = None,
) -> list[Outcome]:
    """Map a capture in overlapping chunks, merge those, and write the ordinary result into `out`.

    A folder of captures gives a result for each, in a folder of `out`. `scheduler` is a client or
    an address. Without one, a local cluster is started, of `workers` processes or one for each
    core. Every worker must see `path` and `out` under the same names. `progress` is given the
    capture, a task that has ended, and how many of how many have. The other keywords are as for
    `ekfsfm.reconstruct`, but a dense cloud and a mesh go into a result of their own, `out`/dense.

    A capture that fails has an `error` in its outcome. Wrong arguments raise ValueError, and a
    scheduler that does not answer OSError.
    """
    source, folder = Path(os.path.abspath(path)), Path(os.path.abspath(out))
    keywords = capture_keywords(camera, lens, shutter, first, last, stride, masks, gps=gps, rig=rig)
    keywords |= {name: _absolute(keywords[name]) for name in ("calibration", "masks", "gps", "rig")}
    keywords["seed"] = seed
    writing: dict[str, object] = {
        "ground_truth": _absolute(ground_truth),
        "model_format": model_format,
        "save_map": save_map,
    }
    if min(workers, threads) < 0 or model_format not in ("binary", "text"):
        raise ValueError("workers and threads are not negative, and model_format is binary or text")
    surface = {"mesh": mesh, "detail": detail, "crop": crop, "watertight": watertight}
    wanted = "mesh.glb" if mesh or watertight else "dense.ply" if dense else None
    batch = captures_in(source, [folder, *([Path(os.path.abspath(masks))] if masks else [])])
    if batch is not None and ground_truth is not None:
        raise ValueError("a folder of captures has no one ground truth")
    if ground_truth is not None:
        os.stat(ground_truth)

    captures = {folder: source} if batch is None else {folder / n: c for n, c in batch.items()}
    shared = usual_overlap(chunk) if overlap is None else overlap
    outcomes: dict[Path, Outcome] = {}
    plans: list[Plan] = []
    for result, capture in captures.items():
        try:
            planned = plan(capture, result, keywords, chunk, shared)
            if not overwrite and (earlier := finished_before(planned, writing)):
                outcomes[result] = earlier
                continue
            claim(planned, overwrite)
            plans.append(planned)
        except OSError as error:
            outcomes[result] = Outcome(capture, result, error=error)

    if not plans and not wanted:
        return [outcomes[result] for result in captures]
    with contextlib.ExitStack() as stack:
        chunks = sum(not part.parts for one in plans for part in one.tree.walk())
        client, cores_each = _connect(scheduler, workers, None if wanted else chunks, stack)
        report = progress or (lambda *_: None)
        ran = run_plans(client, plans, writing, threads, threads or cores_each, report)
        outcomes |= {outcome.out: outcome for outcome in ran}
        for result, outcome in outcomes.items():
            is_new = any(outcome is other for other in ran)
            if wanted and outcome.written and (is_new or not (result / "dense" / wanted).exists()):
                given = {**surface, "masks": keywords["masks"], "model_format": model_format}
                outcomes[result] = _with_dense(client, outcome, given, threads or cores_each)
    return [outcomes[result] for result in captures]


def densify(
    result: AnyPath,
    out: AnyPath,
    *,
    scheduler: Client | str | None = None,
    workers: int = 0,
    overwrite: bool = False,
    images: AnyPath | None = None,
    masks: AnyPath | None = None,
    mesh: bool = False,
    detail: float = 1,
    crop: Literal["auto", "none"] = "auto",
    watertight: bool = False,
    model_format: Literal["binary", "text"] = "binary",
    threads: int = 0,
    progress: bool | Callable[[Progress], object] | None = None,
) -> Result:
    """Do what `ekfsfm.densify` does, with the depth maps and the mesh's blocks as tasks.

    `scheduler`, `workers` and `threads` are as for `reconstruct`. Every worker must see `out`.
    """
    keywords: dict[str, object] = {
        "out": out,
        "overwrite": overwrite,
        "images": images,
        "masks": masks,
        "mesh": mesh,
        "detail": detail,
        "crop": crop,
        "watertight": watertight,
        "model_format": model_format,
    }
    with contextlib.ExitStack() as stack:
        client, cores_each = _connect(scheduler, workers, None, stack)
        return densify_on(client, result, keywords, threads or cores_each, progress)


def _with_dense(
    client: Client, outcome: Outcome, keywords: dict[str, object], threads: int
) -> Outcome:
    keywords |= {"out": outcome.out / "dense", "overwrite": True, "images": outcome.capture}
    if not outcome.capture.is_file():
        # The result knows where in a dataset's root they are.
        del keywords["images"]
    try:
        made = densify_on(client, outcome.out, keywords, threads, progress=None)
    except OSError as error:
        return replace(outcome, error=error)
    return replace(outcome, dense=made.dense)


def _absolute(path: object) -> object:
    """Return it as a worker in another folder needs it. None and "" have their own meanings."""
    return os.path.abspath(path) if path and isinstance(path, str | os.PathLike) else path


def _connect(
    scheduler: Client | str | None, workers: int, tasks: int | None, stack: contextlib.ExitStack
) -> tuple[Client, int]:
    """Return a client, and the threads for a task: zero where each worker is to use its own."""
    if isinstance(scheduler, Client):
        return scheduler, 0
    if scheduler is not None:
        return stack.enter_context(Client(scheduler, set_as_default=False)), 0
    cores = len(os.sched_getaffinity(0))
    count = workers or min(cores, tasks or cores)
    # The last task needs more than an equal share of the memory.
    cluster = LocalCluster(
        n_workers=count,
        threads_per_worker=1,
        memory_limit=None,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.ERROR,
    )
    stack.enter_context(cluster)
    return stack.enter_context(Client(cluster, set_as_default=False)), max(1, cores // count)


if __name__ == "__main__":
    from ekfsfm._distributed_command import main

    raise SystemExit(main(reconstruct))

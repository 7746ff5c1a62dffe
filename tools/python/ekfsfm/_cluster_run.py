"""Plans as Dask tasks. Where those run, and whether again, is Dask's to decide."""

from __future__ import annotations

import hashlib
import json
import uuid
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from dask.distributed import Client, Future, as_completed

from ekfsfm import _chunk_tasks, _core
from ekfsfm._chunk_plan import Part, Plan
from ekfsfm._chunk_tasks import Work, Written
from ekfsfm._result import DenseSummary

# For a fault of the storage. Dask moves a dead worker's tasks without being asked.
RETRIES = 2
_RECORD_VERSION = 1


@dataclass(frozen=True)
class Outcome:
    """What became of one capture: what was `written` into `out`, or else the `error`.

    `work` has each task's time, the last one's last. `dense` is what this run has written into
    `out`/dense.
    """

    capture: Path
    out: Path
    written: Written | None = None
    error: BaseException | None = None
    work: tuple[Work, ...] = ()
    dense: DenseSummary | None = None


def _summary_digest(plan: Plan) -> str:
    return hashlib.sha256((plan.out / "summary.json").read_bytes()).hexdigest()


def finished_before(plan: Plan, writing: dict[str, object]) -> Outcome | None:
    """Return the earlier outcome, if the folder still holds the result of this very plan."""
    try:
        record = json.loads((plan.folder / "done.json").read_text())
        stated = record["format_version"], record["summary_sha256"], record["writing"]
        if stated != (_RECORD_VERSION, _summary_digest(plan), ascii(writing)):
            return None
        work = tuple(Work(**{**task, "reused": True}) for task in record["tasks"])
        return Outcome(plan.capture, plan.out, Written(**record["written"]), work=work)
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _record(plan: Plan, writing: dict[str, object], written: Written, work: list[Work]) -> Outcome:
    record = {
        "format_version": _RECORD_VERSION,
        "summary_sha256": _summary_digest(plan),
        "writing": ascii(writing),
        "written": asdict(written),
        "tasks": [asdict(task) for task in work],
    }
    (plan.folder / "done.json").write_text(json.dumps(record, indent=1))
    # The joins are quick to make again, and the rest is what killed workers have left.
    for file in [*plan.folder.glob("join-*.sqlite"), *plan.folder.glob(".*.partial")]:
        file.unlink(missing_ok=True)
    return Outcome(plan.capture, plan.out, written, work=tuple(work))


def claim(plan: Plan, overwrite: bool) -> None:
    """Raise `FileError` now if the result could not be written at the end."""
    _core.check_result_folder(plan.out, overwrite)
    plan.folder.mkdir(parents=True, exist_ok=True)


def _submit(
    client: Client, plan: Plan, writing: dict[str, object], threads: int, chunk_threads: int
) -> list[Future[Any]]:
    """Return a future for each task, the last one's last."""
    futures: list[Future[Any]] = []
    run = uuid.uuid4().hex[:8]

    def submit(name: str, task: Callable[..., object], *arguments: object) -> Future[Any]:
        key = f"{name}-{run}"
        futures.append(client.submit(task, *arguments, key=key, retries=RETRIES))
        return futures[-1]

    def make(part: Part) -> Future[Any]:
        file = plan.file_of(part)
        rest = plan.overlap, (part.end - part.begin) / len(plan.names), file
        if not part.parts:
            keywords = {**plan.keywords_of(part), "threads": chunk_threads}
            return submit(file.stem, _chunk_tasks.map_chunk, plan.capture, keywords, *rest)
        maps, after = below(part)
        keywords = {**plan.keywords, "threads": threads}
        return submit(file.stem, _chunk_tasks.join_chunks, maps, keywords, *rest, *after)

    def below(join: Part) -> tuple[list[Path], list[Future[Any]]]:
        return [plan.file_of(part) for part in join.parts], [make(part) for part in join.parts]

    # The folder has been claimed, and a task that runs again must replace what it wrote itself.
    last = {**plan.keywords, **writing, "out": plan.out, "overwrite": True, "threads": threads}
    if plan.tree.parts:
        maps, after = below(plan.tree)
        submit("merge", _chunk_tasks.merge_chunks, maps, last, *after)
    else:
        submit("whole", _chunk_tasks.map_whole, plan.capture, last)
    return futures


def run_plans(
    client: Client,
    plans: list[Plan],
    writing: dict[str, object],
    threads: int,
    chunk_threads: int,
    report: Callable[[Path, Work, int, int], object],
) -> list[Outcome]:
    """Run them all at once. One that fails does not stop the others."""
    submitted = [_submit(client, plan, writing, threads, chunk_threads) for plan in plans]
    plan_of = {future.key: i for i, futures in enumerate(submitted) for future in futures}
    work: list[dict[Any, Work]] = [{} for _ in plans]
    outcomes: dict[int, Outcome] = {}
    every = [future for futures in submitted for future in futures]
    for future in as_completed(every, loop=client.loop):
        i = plan_of[future.key]
        plan, futures = plans[i], submitted[i]
        if i in outcomes:
            continue
        try:
            if future.key != futures[-1].key:
                work[i][future.key] = future.result()
                report(plan.capture, work[i][future.key], len(work[i]), len(futures))
                continue
            last, written = future.result()
            report(plan.capture, last, len(futures), len(futures))
            before = [work[i].get(task.key) or task.result() for task in futures[:-1]]
            outcomes[i] = _record(plan, writing, written, [*before, last])
        except Exception as error:
            outcomes[i] = Outcome(plan.capture, plan.out, error=error)
            client.cancel(futures)
    return [outcomes[i] for i in range(len(plans))]

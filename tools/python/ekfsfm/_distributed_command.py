"""The flags and the messages of ``python -m ekfsfm.distributed``."""

import argparse
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from ekfsfm._chunk_tasks import Work
from ekfsfm._cluster_run import Outcome

_FAILED, _INTERRUPTED = 1, 130


def _shutter(text: str) -> str | float:
    return text if text in ("auto", "global") else float(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m ekfsfm.distributed",
        description="Map a long capture in chunks on a Dask cluster, or each of a folder of "
        "captures. Run it again to resume.",
        argument_default=argparse.SUPPRESS,
    )
    add = parser.add_argument
    add("path", metavar="INPUT", help="an image folder, a video, or a folder of those")
    add("--out", metavar="DIR", required=True, help="for the result, and for the chunks")
    add("--scheduler", metavar="ADDRESS", help="of a running cluster; else a local one is started")
    add("--workers", metavar="N", type=int, help="of the local cluster; one for each core")
    add("--chunk", metavar="FRAMES", type=int, help="the most in a chunk; 1000")
    add("--overlap", metavar="FRAMES", type=int, help="that neighbours share; a tenth of a chunk")
    add = parser.add_argument_group("as for 'ekfsfm reconstruct'").add_argument
    add("--overwrite", action="store_true")
    add("--camera", metavar="FILE|NUMBERS")
    add("--lens", choices=["auto", "pinhole", "fisheye", "equirectangular"])
    add("--rig", metavar="auto|none|FILE")
    add("--shutter", metavar="auto|global|SECONDS", type=_shutter)
    add("--gps", metavar="auto|FILE")
    add("--first", metavar="NAME")
    add("--last", metavar="NAME")
    add("--stride", metavar="N", type=int)
    add("--masks", metavar="DIR|FILE")
    add("--ground-truth", metavar="PATH")
    add("--model-format", choices=["binary", "text"])
    add("--save-map", action="store_true")
    add("--dense", action="store_true", help="into DIR/dense")
    add("--mesh", action="store_true", help="into DIR/dense")
    add("--detail", metavar="FACTOR", type=float)
    add("--crop", choices=["auto", "none"])
    add("--watertight", action="store_true")
    add("--threads", metavar="N", type=int, help="of each task")
    add("--seed", metavar="N", type=int)
    return parser


def _say(text: object) -> None:
    print(text, file=sys.stderr, flush=True)


def _show_task(capture: Path, work: Work, done: int, total: int) -> None:
    took = "kept from an earlier run" if work.reused else f"{work.seconds:.1f} s"
    _say(f"{capture.name} {done}/{total}: {work.name}, {took}")


def _show_outcome(outcome: Outcome) -> None:
    if outcome.error is not None:
        # Ours name their file.
        is_ours = isinstance(outcome.error, OSError)
        _say(f"ekfsfm: {outcome.error if is_ours else f'{outcome.capture}: {outcome.error!r}'}")
    if (written := outcome.written) is None:
        return
    if outcome.work[-1].reused:
        _say(f"{outcome.out} holds this result already; add --overwrite to write it again")
    for warning in written.warnings:
        _say(f"warning: {warning}")
    models = f" in {len(written.registered)} models" if len(written.registered) > 1 else ""
    print(
        f"Registered {sum(written.registered)} of {written.frames} frames{models}, "
        f"with {written.points} points"
    )
    if written.position_rmse is not None:
        print(f"Position RMSE {written.position_rmse:.4g}")
    if dense := outcome.dense:
        print(f"{dense.points} dense points and {dense.triangles} triangles in {outcome.out}/dense")
    print(f"Open {outcome.out / 'report.html'}")


def main(reconstruct: Callable[..., list[Outcome]]) -> int:
    """Return the exit code, which means what the program's does."""
    parser = _parser()
    keywords = vars(parser.parse_args())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        outcomes = reconstruct(**keywords, progress=_show_task)
    except ValueError as error:
        parser.error(str(error))
    except OSError as error:
        _say(f"ekfsfm: {error}")
        return _FAILED
    except KeyboardInterrupt:
        _say("ekfsfm: interrupted; the same command goes on from the chunks that are finished")
        return _INTERRUPTED
    for outcome in outcomes:
        _show_outcome(outcome)
    return _FAILED if any(outcome.error is not None for outcome in outcomes) else 0

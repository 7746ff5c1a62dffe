"""The flags and the messages of ``python -m ekfsfm.ros``."""

import argparse
import sys
import warnings
from collections.abc import Callable

from ekfsfm._errors import NoModelError
from ekfsfm._result import Result

_FAILED, _INTERRUPTED = 1, 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m ekfsfm.ros",
        description="Turn a robot's log into points and a trajectory.",
        argument_default=argparse.SUPPRESS,
    )
    add = parser.add_argument
    add("log", metavar="LOG", help="a .bag, .mcap or .db3 file, or the folder of a ROS 2 bag")
    add("--out", metavar="DIR", required=True, help="for the result, and for the log's images")
    add("--topics", metavar="TOPIC", nargs="+", help="of these kinds, take only these, in order")
    add = parser.add_argument_group("as for 'ekfsfm reconstruct'").add_argument
    add("--overwrite", action="store_true")
    add("--camera", metavar="FILE|NUMBERS")
    add("--lens", choices=["auto", "pinhole", "fisheye", "equirectangular"])
    add("--rig", metavar="auto|none|FILE")
    add("--imu", metavar="auto|FILE")
    add("--gps", metavar="auto|FILE")
    add("--first", metavar="STAMP", help="in nanoseconds, as the images are named")
    add("--last", metavar="STAMP")
    add("--stride", metavar="N", type=int)
    add("--masks", metavar="DIR|FILE")
    add("--ground-truth", metavar="PATH")
    add("--align", choices=["sim3", "se3", "none", "robust"])
    add("--model-format", choices=["binary", "text"])
    add("--save-map", action="store_true")
    add("--threads", metavar="N", type=int)
    add("--seed", metavar="N", type=int)
    return parser


def _say(text: object) -> None:
    print(text, file=sys.stderr, flush=True)


def _show(result: Result) -> None:
    frames = sum(frame.rig_camera == 0 for frame in result.frames) + result.skipped_frames
    placed = sum(model.frame_count for model in result.models)
    points = sum(len(model.points) for model in result.models)
    print(f"Registered {placed} of {frames} frames, with {points} points")
    if (world := result.models[0].world).in_metres:
        print(f"Lengths are in metres, within {100 * world.scale_sigma:.2g} %")
    if result.errors is not None:
        print(f"Position RMSE {result.errors.position_rmse:.4g}")
    for hint in result.hints:
        print(f"hint: {hint}")
    print(f"Open {result.folder}/report.html")


def main(reconstruct: Callable[..., Result]) -> int:
    """Return the exit code, which means what the program's does."""
    parser = _parser()
    keywords = vars(parser.parse_args())
    warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
    try:
        _show(reconstruct(**keywords))
    except ValueError as error:
        parser.error(str(error))
    except OSError as error:
        for warning in error.warnings if isinstance(error, NoModelError) else ():
            _say(f"warning: {warning}")
        _say(f"ekfsfm: {error}")
        return _FAILED
    except KeyboardInterrupt:
        _say("ekfsfm: interrupted")
        return _INTERRUPTED
    return 0

"""What the benchmark scripts share: the sequence catalogue, timed processes and scoring."""

import json
import os
import shutil
import subprocess
import time
from collections.abc import Sequence as Words
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = ROOT / "build" / "ekfsfm"


@dataclass
class Sequence:
    name: str
    images: list[Path]
    truth: Path
    camera: list[float]
    peer_matcher: str
    peer_peak_threshold: float | None

    def copy_images(self, folder: Path) -> Path:
        """Copies the images alone, so that no ground truth lies beside them."""
        folder.mkdir(parents=True, exist_ok=True)
        for image in self.images:
            shutil.copyfile(image, folder / image.name)
        return folder

    def camera_flag(self, pixel_offset: float = 0.0) -> str:
        fx, fy, cx, cy = self.camera
        return f"{fx},{fy},{cx + pixel_offset},{cy + pixel_offset}"


@dataclass
class Cost:
    seconds: float
    peak_mb: float

    def then(self, other: "Cost") -> "Cost":
        return Cost(self.seconds + other.seconds, max(self.peak_mb, other.peak_mb))


@dataclass
class Accuracy:
    registered: int = 0
    position: float = float("inf")
    rotation_deg: float = float("inf")


def load_sequences(names: list[str]) -> list[Sequence]:
    if "EKFSFM_DATA" not in os.environ:
        raise SystemExit("set EKFSFM_DATA to the folder that holds the datasets")
    data = Path(os.environ["EKFSFM_DATA"]).resolve()
    listed = json.loads((ROOT / "datasets" / "manifest.json").read_text())["sequences"]
    sequences = []
    for name in names or listed:
        if name not in listed:
            raise SystemExit(f"no sequence {name}; choose from {', '.join(listed)}")
        entry = listed[name]
        files = sorted((data / entry["images"]).iterdir())
        first, last = entry.get("first", files[0].name), entry.get("last", files[-1].name)
        images = [f for f in files if f.suffix in (".png", ".jpg") and first <= f.name <= last]
        peer = entry["peer"]
        sequences.append(
            Sequence(
                name,
                images,
                data / entry["truth"],
                entry["camera"],
                peer["matcher"],
                peer.get("peak_threshold"),
            )
        )
    return sequences


def footage_of(frames: Path, truth: Path, focal: float) -> Sequence:
    """Of 640x480 JPEG frames from an ideal pinhole."""
    camera = [focal, focal, 319.5, 239.5]
    return Sequence("footage", sorted(frames.glob("*.jpg")), truth, camera, "sequential", None)


def timed(command: Words[str | Path], log: Path) -> Cost:
    """Runs a whole process, and stops the benchmark if it fails."""
    with log.open("a") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        raise SystemExit(
            f"{command[0]} exited with {process.returncode}:\n{log.read_text()[-600:]}"
        )
    return Cost(seconds, usage.ru_maxrss / 1024)


def reconstruct(work: Path, *words: str | Path) -> Cost:
    """Times our program, which leaves its outputs in `work`/result."""
    command = [PROGRAM, "reconstruct", *words, "--out", work / "result", "--overwrite"]
    return timed(command, work / "log")


def score(model: Path, truth: Path) -> Accuracy:
    """RMSE after a similarity alignment; nothing registered where there is no model."""
    command: list[str | Path] = [PROGRAM, "evaluate", model, "--ground-truth", truth, "--json"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    if run.returncode != 0:
        return Accuracy()
    errors = json.loads(run.stdout)
    return Accuracy(errors["matched"], errors["position_rmse"], errors["rotation_rmse_deg"])


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)


@dataclass
class Kernel:
    seconds: float
    label: str
    counters: dict[str, float]


def run_kernels(pattern: str, images: Path | None = None) -> dict[str, Kernel]:
    """The one-thread C++ benchmarks that match, but for those that this processor cannot run."""
    command: list[str | Path] = [PROGRAM.with_name("ekfsfm_benchmarks"), "--benchmark_format=json"]
    command += [f"--benchmark_filter={pattern}", *([images] if images else [])]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return {
        entry["name"].removesuffix("/iterations:1"): Kernel(
            entry["real_time"] * 1e-9, entry.get("label", ""), entry
        )
        for entry in json.loads(output)["benchmarks"]
        if not entry.get("error_occurred")
    }


def read_summary(result: Path) -> Any:
    return json.loads((result / "summary.json").read_text())

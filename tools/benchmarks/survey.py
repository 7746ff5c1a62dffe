#!/usr/bin/env python3
"""The errors of check points with control points in the adjustment, and with a similarity after it.

A survey is a folder with images/, gcp_list.txt and check_list.txt in one grid of metres. With
--focal-35mm, copies of the images get that EXIF focal length, which may be a wrong one.
"""

import argparse
import shutil
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pycolmap
from harness import print_table, read_summary, reconstruct
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def intersect(rays: list[tuple[Floats, Floats]]) -> Floats:
    across = [np.eye(3) - np.outer(way, way) for _, way in rays]
    right = np.sum([one @ centre for one, (centre, _) in zip(across, rays, strict=True)], axis=0)
    return np.asarray(np.linalg.solve(np.sum(across, axis=0), right), np.float64)


def measure(result: Path, file: Path, wrong: set[tuple[str, str]]) -> tuple[Floats, Floats]:
    """Where the marks of each point meet in the result, and where it was surveyed."""
    model = pycolmap.Reconstruction(result / "sparse" / "0")
    rays = defaultdict(list)
    for line in file.read_text().splitlines()[1:]:
        *numbers, name, point = line.split()
        image = model.find_image_with_name(name)
        if image is None or (point, name) in wrong:
            continue
        x, y, z, column, row = map(float, numbers)
        ray = np.append(image.camera.cam_from_img([column + 0.5, row + 0.5]), 1)
        way = image.cam_from_world().rotation.matrix().T @ ray / np.linalg.norm(ray)
        rays[x, y, z].append((image.projection_center(), way))
    seen = {place: own for place, own in rays.items() if len(own) > 1}
    return np.array([intersect(own) for own in seen.values()]), np.array(list(seen))


def errors_by_similarity(result: Path, survey: Path, wrong: set[tuple[str, str]]) -> Floats:
    found, surveyed = measure(result, survey / "gcp_list.txt", wrong)
    start, end = found.mean(0), surveyed.mean(0)
    left, sizes, right = np.linalg.svd((surveyed - end).T @ (found - start))
    signs = np.array([1, 1, np.linalg.det(left @ right)])
    linear = sizes @ signs / np.sum((found - start) ** 2) * (left * signs) @ right
    found, surveyed = measure(result, survey / "check_list.txt", wrong)
    return np.asarray((found - start) @ linear.T + end - surveyed)


def rmse(errors: Floats) -> tuple[float, float]:
    squares = np.mean(errors**2, axis=0)
    return float(np.sqrt(squares[:2].sum())), float(np.sqrt(squares[2]))


def compare(survey: Path, focal: int | None, work: Path) -> tuple[Floats, Floats]:
    images = survey / "images"
    if focal:
        images = Path(shutil.copytree(images, work / "images"))
        tag = f"-FocalLengthIn35mmFormat={focal}"
        subprocess.run(["exiftool", "-q", "-overwrite_original", tag, images], check=True)
    control, check = survey / "gcp_list.txt", survey / "check_list.txt"
    reconstruct(work, images, "--control", control, "--check", check)
    points = read_summary(work / "result")["survey"]["points"]
    wrong = {(point["name"], image) for point in points for image in point["wrong_marks"]}
    held = np.array([one["residual"] for one in points if one["check"] and "residual" in one])
    reconstruct(work, images)
    return held, errors_by_similarity(work / "result", survey, wrong)


def row_of(name: str, held: Floats, fitted: Floats) -> list[str]:
    cells = ["{:.3f}, {:.3f}".format(*rmse(errors)) for errors in (held, fitted)]
    return [name, *cells, f"{np.linalg.norm(held) / np.linalg.norm(fitted):.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", type=Path, nargs="+")
    parser.add_argument("--focal-35mm", type=int)
    args = parser.parse_args()
    errors = {}
    for survey in args.surveys:
        with tempfile.TemporaryDirectory() as work:
            errors[survey.name] = compare(survey, args.focal_35mm, Path(work))
    held, fitted = (np.concatenate(each) for each in zip(*errors.values(), strict=True))
    rows = [row_of(name, *own) for name, own in (errors | {"All": (held, fitted)}).items()]
    print_table(["Survey", "Control: horizontal, vertical RMSE", "Similarity", "Ratio"], rows)


if __name__ == "__main__":
    main()

"""A rendered walk, with logs that are derived from its true path."""

import shutil

import numpy as np
from program import call, read_tum, run
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

FRAMES = 60
DARK = range(40, 46)
FIRST_STAMP = 1_709_294_400
ORIGIN = np.array([-33.5, -70.5, 800])
# Metres in a degree of latitude and of longitude there, on WGS 84.
DEGREE = np.array([110_927, 92_931, 1])
MOUNT = Rotation.from_rotvec([0.3, -1.1, 2.0])


def along(time):
    """The path's frame number, at a pace that varies."""
    return 10 * time + 0.8 * np.sin(2.5 * time)


def make_walk(folder):
    """A EuRoC folder with a dark stretch and no extrinsics, and the true path."""
    run("demo", "--scene", "loop", "--frames", FRAMES, "--render-only", "--out", folder)
    scene, sensors = folder / "scene", folder / "walk" / "mav0"
    _, rotations, centres = read_tum(scene / "groundtruth.txt")
    fine = np.arange(-0.05, 6.05, 0.005)
    times = np.interp(np.arange(FRAMES), along(fine), fine)
    (sensors / "cam0" / "data").mkdir(parents=True)
    stamps = [FIRST_STAMP * 10**9 + round(time * 1e9) for time in times]
    (sensors / "cam0" / "data.csv").write_text("".join(f"{ns},{ns}.jpg\n" for ns in stamps))
    for i, image in enumerate(sorted((scene / "images").iterdir())):
        copy = sensors / "cam0" / "data" / f"{stamps[i]}.jpg"
        shutil.copyfile(image, copy)
        if i in DARK:
            call("mogrify", "-fill", f"gray({i})", "-colorize", 100, copy)
    path, axes = (CubicSpline(np.arange(FRAMES), values) for values in (centres, rotations))
    before, now, after = (
        Rotation.from_matrix(axes(along(fine + step))) * MOUNT for step in (-1e-3, 0, 1e-3)
    )
    force = CubicSpline(fine, path(along(fine)))(fine, 2) + np.array([0, 0, 9.81])
    (sensors / "imu0").mkdir()
    rates = (before.inv() * after).as_rotvec() / 2e-3
    log = np.c_[FIRST_STAMP + fine + 0.015, rates, now.inv().apply(force)]
    np.savetxt(sensors / "imu0" / "data.csv", log, "%.6f", ",")
    shutil.copy(scene / "K.txt", sensors / "cam0")
    return folder / "walk", rotations, centres


def write_table(images, places, folder):
    rows = [f"{image.name},{a},{b},{c}\n" for image, (a, b, c) in zip(images, places, strict=True)]
    (folder / "gps.csv").write_text("name,latitude,longitude,altitude\n" + "".join(rows))

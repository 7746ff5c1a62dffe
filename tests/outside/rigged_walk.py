"""A stereo pair's walk through a rendered room, in EuRoC's layout and in metres."""

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

FRAMES = 60
FIRST_STAMP = 1_709_294_400 * 10**9
WIDTH, HEIGHT = 400, 300
LENSES = [(300.0, 300.0, 199.5, 149.5), (310.0, 310.0, 202.0, 147.0)]
ROOM = np.array([3.0, 3.0, 1.5])


def rigid(rotation_vector, translation):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_rotvec(rotation_vector).as_matrix(), translation
    return matrix


# The body is the IMU, with x ahead and z up.
_FIRST = rigid([0, 0, -np.pi / 2], [0.05, 0.02, 0]) @ rigid([-np.pi / 2, 0, 0], [0, 0, 0])
BODY_FROM_CAM = [_FIRST, _FIRST @ rigid([0.005, -0.01, 0.002], [0.15, 0, 0])]
SECOND_FROM_FIRST = np.linalg.inv(BODY_FROM_CAM[1]) @ BODY_FROM_CAM[0]


def world_from_body(time):
    turn = [
        0.1 * np.sin(2.1 * time),
        0.1 * np.sin(1.7 * time),
        0.25 * time + 0.1 * np.sin(3 * time),
    ]
    place = [-1 + 0.2 * np.sin(1.5 * time), -1.5 + 0.45 * time, 0.15 * np.sin(2.3 * time)]
    return rigid(turn, place)


def _textures():
    random = np.random.default_rng(1)
    layers = [
        cv2.resize(
            random.normal(size=(side, 6 * side)), (6 * 768, 768), interpolation=cv2.INTER_CUBIC
        )
        for side in (24, 48, 96, 192)
    ]
    return np.clip(128 + 25 * sum(layers), 0, 255).astype(np.uint8)


def _render(textures, lens, world_from_cam):
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    rays = np.dstack([(x - lens[2]) / lens[0], (y - lens[3]) / lens[1], np.ones(x.shape)])
    rays, eye = rays @ world_from_cam[:3, :3].T, world_from_cam[:3, 3]
    reach = (np.copysign(ROOM, rays) - eye) / np.where(rays == 0, 1e-12, rays)
    axis = reach.argmin(axis=2)[..., None]
    hit = eye + rays * np.take_along_axis(reach, axis, 2)
    u, v = (127 * (np.take_along_axis(hit, (axis + k) % 3, 2)[..., 0] + 3) for k in (1, 2))
    wall = 2 * axis[..., 0] + (np.take_along_axis(rays, axis, 2)[..., 0] > 0)
    return cv2.remap(textures, np.float32(u + 768 * wall), np.float32(v), cv2.INTER_LINEAR)


def imu_samples():
    """Rows of a stamp, and what the gyroscope and the accelerometer read."""
    for tick in range(-10, 20 * FRAMES):
        before, now, after = (world_from_body(tick / 200 + step) for step in (-1e-3, 0, 1e-3))
        rate = Rotation.from_matrix(before[:3, :3].T @ after[:3, :3]).as_rotvec() / 2e-3
        force = (before + after - 2 * now)[:3, 3] / 1e-6 + [0, 0, 9.81]
        yield FIRST_STAMP + tick * 5_000_000, *rate, *(now[:3, :3].T @ force)


def make_walk(folder):
    """With truth.tum, which has the first camera's poses."""
    textures, stamps = _textures(), [FIRST_STAMP + i * 10**8 for i in range(FRAMES)]
    for number, (lens, mount) in enumerate(zip(LENSES, BODY_FROM_CAM, strict=True)):
        camera = folder / "mav0" / f"cam{number}"
        (camera / "data").mkdir(parents=True)
        (camera / "data.csv").write_text("".join(f"{ns},{ns}.jpg\n" for ns in stamps))
        (camera / "sensor.yaml").write_text(f"T_BS: {mount.tolist()}\nintrinsics: {list(lens)}\n")
        for i, ns in enumerate(stamps):
            image = _render(textures, lens, world_from_body(i / 10) @ mount)
            cv2.imwrite(str(camera / "data" / f"{ns}.jpg"), image)
    (folder / "mav0" / "imu0").mkdir()
    rows = "".join(",".join(map(str, row)) + "\n" for row in imu_samples())
    (folder / "mav0" / "imu0" / "data.csv").write_text(rows)
    poses = np.array([world_from_body(i / 10) @ _FIRST for i in range(FRAMES)])
    turns = Rotation.from_matrix(poses[:, :3, :3]).as_quat()
    np.savetxt(folder / "truth.tum", np.c_[np.array(stamps) / 1e9, poses[:, :3, 3], turns], "%.7f")
    return folder

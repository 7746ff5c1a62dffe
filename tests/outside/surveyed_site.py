"""A scene with known poses as a site on the Earth, with marks and markers derived from those."""

import cv2
import numpy as np
import pyproj
from plyfile import PlyData
from program import project, read_tum, summary

SCALE = 20


class Site:
    """The demo at SCALE times its size, in metres east, north and up from a place."""

    def __init__(self, demo, longitude, latitude):
        _, self.rotations, centres = read_tum(demo / "scene/groundtruth.txt")
        self.centres = SCALE * centres
        self.images = sorted((demo / "scene/images").iterdir())
        self.names = [image.name for image in self.images]
        self._place(demo / "result", longitude, latitude)

    @classmethod
    def of_result(cls, result):
        """Its own world is taken for the true one."""
        site = cls.__new__(cls)
        _, site.rotations, site.centres = read_tum(result / "trajectory.tum")
        site.names = [frame["name"] for frame in summary(result)["frames"]]
        site._place(result, 15, 45)
        return site

    def _place(self, result, longitude, latitude):
        self.camera = np.array([summary(result)["camera"][key] for key in ("fx", "fy", "cx", "cy")])
        self.size = np.array([summary(result)["camera"][key] for key in ("width", "height")])
        points = self.true_points(result)[0]
        self.surveyed = points[np.random.default_rng(1).choice(len(points), 9, replace=False)]
        self.local_from_earth = pyproj.Transformer.from_pipeline(
            "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
            f"+lon_0={longitude} +lat_0={latitude} +h_0=250"
        )

    @staticmethod
    def _height_unit(crs):
        return crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1

    def to_grid(self, points, crs):
        x, y, z = self.local_from_earth.transform(*points.T, direction="INVERSE")
        grid = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
        return np.transpose([*grid.transform(x, y), z / self._height_unit(crs)])

    def from_grid(self, points, crs):
        x, y = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*points.T[:2])
        heights = points[:, 2] * self._height_unit(crs)
        return np.transpose(self.local_from_earth.transform(x, y, heights))

    def _true_from_result(self, result):
        _, rotations, centres = read_tum(result / "trajectory.tum")
        left, _, right = np.linalg.svd(np.sum(self.rotations @ rotations.transpose(0, 2, 1), 0))
        linear = np.sqrt(self.centres.var(0).sum() / centres.var(0).sum()) * left @ right
        return linear, self.centres.mean(0) - linear @ centres.mean(0)

    def true_points(self, result):
        """Those of its points.ply, with their colours."""
        vertices = PlyData.read(result / "points.ply")["vertex"]
        linear, shift = self._true_from_result(result)
        colours = np.transpose([vertices[key] for key in ("red", "green", "blue")]).astype(int)
        return np.transpose([vertices[key] for key in "xyz"]) @ linear.T + shift, colours

    def into_result(self, points, result):
        linear, shift = self._true_from_result(result)
        return (points - shift) @ np.linalg.inv(linear).T

    def write_lists(self, folder, crs, controls=6, wrong_mark=False):
        rows = []
        for k, place in enumerate(self.to_grid(self.surveyed, pyproj.CRS(crs))):
            rows.append("")
            for i, pose in enumerate(zip(self.rotations, self.centres, strict=True)):
                pixel = project([self.surveyed[k]], *pose, self.camera)[0]
                is_ahead = (self.surveyed[k] - pose[1]) @ pose[0][:, 2] > 0
                if is_ahead and (pixel > 0).all() and (pixel < self.size).all():
                    pixel[1] += 30 * (wrong_mark and (k, i) == (0, 2))
                    rows[k] += " ".join(map(str, [*place, *pixel, self.names[i], f"p{k}\n"]))
        (folder / "gcp_list.txt").write_text("".join([f"{crs}\n", *rows[:controls]]))
        (folder / "check_list.txt").write_text("".join([f"{crs}\n", *rows[6:]]))
        return folder / "gcp_list.txt", folder / "check_list.txt"

    def hang(self, sheet, folder):
        """Writes the images with the sheet before the middle one, and gives its width."""
        rotation, centre = self.rotations[5], self.centres[5]
        distance = np.linalg.norm(np.median(self.surveyed, 0) - centre)
        height, width = sheet.shape[:2]
        corners = np.array([[0, 0], [width, 0], [width, height], [0, height]])
        step = 0.55 * distance / height
        flat = (corners - [width / 2, height / 2]) * step
        places = np.c_[flat, np.full(4, 0.9 * distance)] @ rotation.T + centre
        folder.mkdir()
        for file, *pose in zip(self.images, self.rotations, self.centres, strict=True):
            pixels = 4 * project(places, *pose, self.camera) + 1.5
            warp = cv2.getPerspectiveTransform(np.float32(corners - 0.5), np.float32(pixels))
            large = cv2.resize(cv2.imread(str(file)), None, fx=4, fy=4)
            cv2.warpPerspective(
                sheet, warp, 4 * self.size, large, borderMode=cv2.BORDER_TRANSPARENT
            )
            image = cv2.resize(large, self.size, interpolation=cv2.INTER_AREA)
            cv2.imwrite(str(folder / file.with_suffix(".png").name), image)
        return width * step

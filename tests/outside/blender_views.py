"""Run by Blender: imports a camera, and projects points through it at each frame.

Its argument is a JSON file with the camera's `file`, the plates' `size`, the `points`, and those
`seen` in each frame. The pixels replace it.
"""

import json
import sys
from pathlib import Path

import bpy
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

job = Path(sys.argv[-1])
given = json.loads(job.read_text())
bpy.ops.wm.read_factory_settings(use_empty=True)
scene = bpy.context.scene
width, height = scene.render.resolution_x, scene.render.resolution_y = given["size"]
scene.render.fps = 25
if given["file"].endswith(".glb"):
    # With Debian 12's NumPy, the importer's default shading fails on any mesh.
    bpy.ops.import_scene.gltf(filepath=given["file"], import_shading="FLAT")
    cloud = bpy.data.objects["points"]
    points = [cloud.matrix_world @ vertex.co for vertex in cloud.data.vertices]
else:
    bpy.ops.preferences.addon_enable(module="io_anim_nuke_chan")
    bpy.ops.object.camera_add()
    bpy.ops.import_scene.import_chan(
        filepath=given["file"],
        rotation_order="ZXY",
        sensor_width=36,
        sensor_height=36 * height / width,
    )
    points = [Vector(point) for point in given["points"]]
camera = next(one for one in scene.objects if one.type == "CAMERA")
pixels = {}
for frame, seen in given["seen"].items():
    scene.frame_set(int(frame))
    shares = [world_to_camera_view(scene, camera, points[i]) for i in seen]
    pixels[frame] = [(share.x * width - 0.5, (1 - share.y) * height - 0.5) for share in shares]
job.write_text(json.dumps(pixels))

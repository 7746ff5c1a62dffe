"""Run by Blender: imports the model in its first argument, and renders it into the second."""

import sys

import bpy
from mathutils import Vector

model, picture = sys.argv[-2:]
bpy.ops.wm.read_factory_settings(use_empty=True)
if model.endswith(".glb"):
    # With Debian 12's NumPy, the importer's default shading fails on any mesh.
    bpy.ops.import_scene.gltf(filepath=model, import_shading="FLAT")
else:
    bpy.ops.wm.obj_import(filepath=model)
scene = bpy.context.scene
[mesh] = scene.objects
corners = [mesh.matrix_world @ Vector(corner) for corner in mesh.bound_box]
middle = sum(corners, Vector()) / 8
back = Vector((0.3, -1, 0.3)) * (corners[0] - middle).length * 2.5
bpy.ops.object.camera_add(location=middle + back, rotation=back.to_track_quat("Z", "Y").to_euler())
scene.camera = bpy.context.object
scene.world = bpy.data.worlds.new("white")
scene.world.color = (1, 1, 1)
scene.render.engine = "CYCLES"
scene.cycles.samples, scene.cycles.use_denoising = 8, False
scene.view_settings.view_transform = "Standard"
scene.render.film_transparent = True
scene.render.resolution_x = scene.render.resolution_y = 200
scene.render.filepath = picture
bpy.ops.render.render(write_still=True)

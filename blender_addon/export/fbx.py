"""FBX through Blender's exporter, then tidied: real names, no paths, and no armature node above the root bone."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from duet_motion.motion.arrays import Array

from .. import compat
from ..keying.channels import Channel, bone_channels, put_transforms
from ..rigs.armature import AT_REST
from .staging import Animation, Staging, stock_exporter

_REST_FRAME = -1
"""The exporter writes the pose at the playhead as the bones' own, so the rest pose is keyed here, before the clip."""
_CHANNEL_SIZE = 0.1
"""The character's size that channels are told, in file units. It is small, so that no slight motion is dropped."""
_ADDERS = {
    "Y": "int16", "B": "bool", "C": "char", "Z": "int8", "I": "int32", "L": "int64", "F": "float32", "D": "float64",
    "R": "bytes", "S": "string", "i": "int32_array", "l": "int64_array", "f": "float32_array", "d": "float64_array",
    "b": "bool_array", "c": "byte_array",
}  # fmt: skip


def _child(element: Any, name: bytes) -> Any:
    return next(child for child in element.elems if child.id == name)


def _drop_node(document: Any, name: str) -> None:
    """Remove a node that is at the origin, with its curves. Its children move to the top."""
    objects, links = _child(document, b"Objects").elems, _child(document, b"Connections").elems
    kinds = {item.props[0]: item.id for item in objects}
    node = next(item.props[0] for item in objects if item.id == b"Model" and item.props[1].startswith(name.encode()))
    gone = {node}
    for owned in ((b"NodeAttribute", b"AnimationCurveNode"), (b"AnimationCurve",)):
        gone |= {link.props[1] for link in links if link.props[2] in gone and kinds[link.props[1]] in owned}
    links[:] = [link for link in links if link.props[1] not in gone]
    for link in links:
        if link.props[2] == node:
            link.props[2] = 0
    objects[:] = [item for item in objects if item.props[0] not in gone]
    for pose in (item for item in objects if item.id == b"Pose"):
        pose.elems[:] = [e for e in pose.elems if e.id != b"PoseNode" or _child(e, b"Node").props[0] != node]
        _child(pose, b"NbPoseNodes").props[0] = sum(entry.id == b"PoseNode" for entry in pose.elems)
    definitions = _child(document, b"Definitions")
    _child(definitions, b"Count").props[0] -= len(gone)
    for kind in (entry for entry in definitions.elems if entry.id == b"ObjectType"):
        _child(kind, b"Count").props[0] -= sum(kinds[item] == kind.props[0] for item in gone)


def _drop_paths(document: Any) -> None:
    """Forget the .blend's path, and give each embedded image only its name relative to the file."""
    about = _child(_child(_child(document, b"FBXHeaderExtension"), b"SceneInfo"), b"Properties70")
    about.elems[:] = [entry for entry in about.elems if not entry.props[0].endswith(b"ApplicationNativeFile")]
    for item in (item for item in _child(document, b"Objects").elems if item.id in (b"Texture", b"Video")):
        relative = _child(item, b"RelativeFilename").props[0]
        for entry in (*item.elems, *_child(item, b"Properties70").elems):
            if entry.id.lower() == b"filename" or entry.props[:1] == [b"Path"]:
                entry.props[-1] = relative


def _encoded(element: Any, names: dict[bytes, bytes]) -> Any:
    """Return a parsed element in the form that can be written, with names in place of tokens."""
    from io_scene_fbx.encode_bin import FBXElem

    encoded = FBXElem(element.id)
    for kind, value in zip(element.props_type.decode(), element.props, strict=True):
        if kind == "S":
            for token, name in names.items():
                value = value.replace(token, name)
        getattr(encoded, f"add_{_ADDERS[kind]}")(value)
    encoded.elems.extend(_encoded(child, names) for child in element.elems)
    return encoded


def _key_bones(rig: bpy.types.Object, bones: dict[str, Array]) -> None:
    values = np.stack(list(bones.values()), 1)
    values = np.concatenate([np.tile(AT_REST, (1, len(bones), 1)), values])
    channels = [channel for name in bones for channel in bone_channels(rig.pose.bones[name], _CHANNEL_SIZE)]
    put_transforms(channels, np.arange(len(values)), values)
    action = bpy.data.actions.new(rig.name)
    for channel in channels:
        channel.write(rig, action, _REST_FRAME, len(values))
    compat.assign(rig, action)


def _key_shapes(skin: bpy.types.Object, values: Array) -> None:
    keys = skin.data.shape_keys
    keys.animation_data_clear()
    keys.key_blocks[1].keyframe_insert("value", frame=0)  # This makes an Action of the kind that shape keys play.
    for block, column in zip(keys.key_blocks[1:], values.T, strict=True):
        channel = Channel(block.path_from_id("value"), "Shapes", column[:1])
        channel.put(np.arange(len(column)), column[:, None])
        channel.write(keys, keys.animation_data.action, 0, len(column))


def write(staged: Staging, animation: Animation, path: Path) -> None:
    """Write one clip. The staged scene is in the engine's units and axes, so no node carries a scale or a turn."""
    axes = {"axis_up": "Y", "axis_forward": "-Z"} if staged.preset.y_up else {"axis_up": "Z", "axis_forward": "Y"}
    for rig, bones in animation.bones.items():
        _key_bones(rig, bones)
    for skin, values in animation.shapes.items():
        _key_shapes(skin, values)
    staged.scene.frame_start, staged.scene.frame_end = 0, animation.frames - 1
    staged.scene.frame_set(_REST_FRAME)
    with stock_exporter("io_scene_fbx"):
        from io_scene_fbx import encode_bin, parse_fbx

        bpy.ops.export_scene.fbx(
            filepath=str(path), use_space_transform=False, apply_scale_options="FBX_SCALE_ALL", add_leaf_bones=False,
            object_types={"ARMATURE", "MESH"}, use_mesh_modifiers=False, mesh_smooth_type="FACE", path_mode="COPY",
            embed_textures=True, bake_anim_use_nla_strips=False, bake_anim_use_all_actions=False,
            bake_anim_simplify_factor=0.0, **axes,
        )  # fmt: skip
        document, version = parse_fbx.parse(str(path))
        _drop_paths(document)
        if len(animation.bones) == 1:
            _drop_node(document, next(iter(animation.bones)).name)
        names = {token.encode(): name.encode(errors="replace") for token, name in staged.names.items()}
        encode_bin.write(str(path), _encoded(document, names), version)

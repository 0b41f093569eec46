"""glTF: skeleton and meshes through Blender's exporter, and the clip added here.

The exporter's own clips differ between versions, and run at the wrong speed at 29.97 frames a second.
"""

import base64
import json
import struct
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array

from .staging import Staging, stock_exporter

_FLOAT = 5126
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}


def _accessor(document: dict[str, Any], data: bytearray, values: Array) -> int:
    """Add (T, width) numbers to the file."""
    values = values.astype("<f4")
    document["bufferViews"].append({"buffer": 0, "byteOffset": len(data), "byteLength": values.nbytes})
    data += values.tobytes()
    document["buffers"][0]["byteLength"] = len(data)
    document["accessors"].append({
        "bufferView": len(document["bufferViews"]) - 1, "componentType": _FLOAT, "count": len(values),
        "type": _TYPES[values.shape[1]], "min": values.min(0).tolist(), "max": values.max(0).tolist(),
    })  # fmt: skip
    return len(document["accessors"]) - 1


def _tracks(node: dict[str, Any], channels: Array) -> dict[str, Array]:
    """A joint's node is its bone at rest, so its pose is the node's transform and then the channels'."""
    rest = rot.quaternion_to_matrix(np.roll(node.get("rotation", (0.0, 0, 0, 1)), 1))
    turns = rot.continuous(rot.matrix_to_quaternion(rest @ rot.quaternion_to_matrix(channels[:, 3:7])))
    places = channels[:, :3] @ rest.T + node.get("translation", 0)
    return {"translation": places, "rotation": np.roll(turns, -1, 1), "scale": channels[:, 7:]}


def _add_clip(document: dict[str, Any], data: bytearray, staged: Staging) -> None:
    nodes, render = document["nodes"], staged.scene.render
    samplers: list[dict[str, int]] = []
    channels = []
    for rig, bones in staged.rigs.items():
        frames = len(next(iter(bones.values())))
        times = _accessor(document, data, np.arange(frames)[:, None] * render.fps_base / render.fps)
        below = [index for index, node in enumerate(nodes) if node["name"] == rig.name]
        for index in below:
            node = nodes[index]
            below += node.get("children", ())
            for path, values in _tracks(node, bones[node["name"]]).items() if node["name"] in bones else ():
                if path != "scale" or np.abs(values - 1).max() > 1e-4:
                    channels.append({"sampler": len(samplers), "target": {"node": index, "path": path}})
                    samplers.append({"input": times, "output": _accessor(document, data, values)})
    document["animations"] = [{"name": staged.scene.name, "samplers": samplers, "channels": channels}]


def _glb(text: bytes, data: bytearray) -> bytes:
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(data), b"BIN\0") + data
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def write(staged: Staging, path: Path) -> None:
    """One file, .glb or .gltf as the suffix says, with one clip."""
    with stock_exporter("io_scene_gltf2"), tempfile.TemporaryDirectory() as folder:
        bpy.ops.export_scene.gltf(
            filepath=f"{folder}/clip.glb", export_format="GLB", use_active_scene=True, export_animations=False
        )
        content = Path(folder, "clip.glb").read_bytes()
    end = 20 + struct.unpack_from("<I", content, 12)[0]
    document, data = json.loads(content[20:end]), bytearray(content[end + 8 :])
    _add_clip(document, data, staged)
    for kind in ("scenes", "nodes", "meshes", "skins", "animations"):
        for item in document.get(kind, ()):
            item["name"] = staged.names.get(item.get("name"), item.get("name", ""))
    if path.suffix.lower() == ".gltf":
        document["buffers"][0]["uri"] = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        path.write_text(json.dumps(document), "utf-8")
    else:
        path.write_bytes(_glb(json.dumps(document).encode(), data))

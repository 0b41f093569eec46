"""glTF: skeleton and meshes through Blender's exporter, and the clip added here.

The exporter's own clips differ between versions, and run at the wrong speed at 29.97 frames a second.
"""

import base64
import json
import struct
from pathlib import Path, PureWindowsPath
from typing import Any

import bpy
import numpy as np

from duet_motion.motion import rotations as rot
from duet_motion.motion.arrays import Array

from ..rigs.armature import LOCATION, ROTATION, SCALE
from ..settings.properties import frame_rate
from .dressing import metadata
from .staging import Animation, Staging, stock_exporter

_FLOAT = 5126
"""glTF's code for 32-bit floats."""
_LEAST_SCALING = 1e-4
"""A bone whose scale stays this close to 1 gets no track for it."""
_TYPES = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}


def _accessor(document: dict[str, Any], data: bytearray, values: Array) -> int:
    """Add (T, width) numbers to the file, and return their accessor's index."""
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
    """Return a joint's tracks. Its node is the bone at rest, to which the channels' transform is added."""
    rest = rot.quaternion_to_matrix(np.roll(node.get("rotation", (0.0, 0, 0, 1)), 1))
    turns = rot.continuous(rot.matrix_to_quaternion(rest @ rot.quaternion_to_matrix(channels[:, ROTATION])))
    places = channels[:, LOCATION] @ rest.T + node.get("translation", 0)
    return {"translation": places, "rotation": np.roll(turns, -1, 1), "scale": channels[:, SCALE]}


def _add_clip(document: dict[str, Any], data: bytearray, animation: Animation, fps: float) -> None:
    nodes, times = document["nodes"], _accessor(document, data, np.arange(animation.frames)[:, None] / fps)
    numbers = {node["name"]: index for index, node in enumerate(nodes)}
    tracks = [(numbers[skin.name], "weights", values.reshape(-1, 1)) for skin, values in animation.shapes.items()]
    for rig, bones in animation.bones.items():
        below = [numbers[rig.name]]
        for index in below:
            node = nodes[index]
            below += node.get("children", ())
            for path, values in _tracks(node, bones[node["name"]]).items() if node["name"] in bones else ():
                if path != "scale" or np.abs(values - 1).max() > _LEAST_SCALING:
                    tracks.append((index, path, values))
    document["animations"] = [{
        "name": animation.name,
        "samplers": [{"input": times, "output": _accessor(document, data, values)} for *_, values in tracks],
        "channels": [{"sampler": n, "target": {"node": at, "path": path}} for n, (at, path, _) in enumerate(tracks)],
    }]  # fmt: skip


def _drop_paths(document: dict[str, Any], data: bytearray) -> None:
    """Take the user's folders out of the images' names and notes."""
    for image in document.get("images", ()):
        image["name"] = PureWindowsPath(image.get("name", "")).name
        if "bufferView" in image:
            view = document["bufferViews"][image["bufferView"]]
            start, size = view.get("byteOffset", 0), view["byteLength"]
            bare = metadata.stripped(bytes(data[start : start + size]))
            data[start : start + size], view["byteLength"] = bare.ljust(size, b"\0"), len(bare)


def _glb(text: bytes, data: bytearray) -> bytes:
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(data), b"BIN\0") + data
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def write(staged: Staging, animation: Animation, path: Path) -> None:
    """Write one clip, as .glb or .gltf as the suffix says."""
    stock = staged.folder / "clip.glb"
    with stock_exporter("io_scene_gltf2"):
        bpy.ops.export_scene.gltf(
            filepath=str(stock), export_format="GLB", use_active_scene=True, export_animations=False
        )
    content = stock.read_bytes()
    end = 20 + struct.unpack_from("<I", content, 12)[0]
    document, data = json.loads(content[20:end]), bytearray(content[end + 8 :])
    _drop_paths(document, data)
    _add_clip(document, data, animation, frame_rate(staged.scene))
    for kind in ("scenes", "nodes", "meshes", "skins", "materials", "animations"):
        for item in document.get(kind, ()):
            item["name"] = staged.names.get(item.get("name"), item.get("name", ""))
    if path.suffix.lower() == ".gltf":
        document["buffers"][0]["uri"] = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        path.write_text(json.dumps(document), "utf-8")
    else:
        path.write_bytes(_glb(json.dumps(document).encode(), data))

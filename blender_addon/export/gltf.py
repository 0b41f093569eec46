"""glTF through Blender's exporter, then tidied: real names, and exact times at fractional frame rates."""

import base64
import json
import struct
import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from .staging import Staging, stock_exporter


def _retime(document: dict[str, Any], data: bytearray, factor: float) -> None:
    inputs = {sampler["input"] for clip in document.get("animations", ()) for sampler in clip["samplers"]}
    for accessor in (document["accessors"][index] for index in inputs):
        start = document["bufferViews"][accessor["bufferView"]].get("byteOffset", 0) + accessor.get("byteOffset", 0)
        times = np.frombuffer(data, "<f4", accessor["count"], start)
        times *= factor
        accessor["min"], accessor["max"] = [float(times[0])], [float(times[-1])]


def _glb(text: bytes, data: bytearray) -> bytes:
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(data), b"BIN\0") + data
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def write(staged: Staging, path: Path) -> None:
    """One file, .glb or .gltf as the suffix says, with one clip."""
    render = staged.scene.render
    base, render.fps_base = render.fps_base, 1.0
    with stock_exporter("io_scene_gltf2"), tempfile.TemporaryDirectory() as folder:
        bpy.ops.export_scene.gltf(
            filepath=f"{folder}/clip.glb", export_format="GLB", use_active_scene=True, export_morph_animation=False,
            export_animation_mode="ACTIVE_ACTIONS", export_nla_strips_merged_animation_name=staged.scene.name,
        )  # fmt: skip
        content = Path(folder, "clip.glb").read_bytes()
    end = 20 + struct.unpack_from("<I", content, 12)[0]
    document, data = json.loads(content[20:end]), bytearray(content[end + 8 :])
    _retime(document, data, base)
    for kind in ("scenes", "nodes", "meshes", "skins", "animations"):
        for item in document.get(kind, ()):
            item["name"] = staged.names.get(item.get("name"), item.get("name", ""))
    if path.suffix.lower() == ".gltf":
        document["buffers"][0]["uri"] = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        path.write_text(json.dumps(document), "utf-8")
    else:
        path.write_bytes(_glb(json.dumps(document).encode(), data))

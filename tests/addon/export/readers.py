"""Exported files as readers other than Blender's see them: ufbx, the glTF specification and three.js."""

import io
import json
import os
import re
import shutil
import struct
import subprocess
import sys
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from blender_addon.export.presets import PRESETS
from blender_addon.rigs.armature import rigid
from duet_motion.motion import rotations as rot
from duet_motion.motion.skeleton import Y_UP_TO_Z_UP

ENGINES = Path(__file__).parent / "engines"
_UFBX = """
import json, os, sys, ufbx
scene = ufbx.load_file(sys.argv[1])
nodes, clips, settings = list(scene.nodes), list(scene.anim_stacks), scene.settings
seconds, fps = clips[0].time_end - clips[0].time_begin, settings.frames_per_second
def trs(t):
    r = t.rotation
    return [t.translation.x, t.translation.y, t.translation.z, r.w, r.x, r.y, r.z, t.scale.x, t.scale.y, t.scale.z]
anim, ids = clips[0].anim, [node.typed_id for node in nodes]
print(json.dumps({
    "names": [node.name for node in nodes],
    "parents": [ids.index(n.parent.typed_id) if n.parent else -1 for n in nodes],
    "bones": [node.bone is not None for node in nodes], "clips": [clip.name for clip in clips], "fps": fps,
    "local": [[trs(ufbx.evaluate_transform(anim, n, f / fps)) for n in nodes] for f in range(round(seconds * fps) + 1)],
    "rest": [trs(node.local_transform) for node in nodes],
    "metres": settings.unit_meters, "up": "XYZ"[int(settings.axes.up) // 2], "skins": len(scene.skin_deformers),
}), flush=True)
os._exit(0)
"""
_VALIDATOR = """
require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(process.argv[1])))
  .then(report => console.log(JSON.stringify(report.issues.messages.filter(message => message.severity == 0))))
"""


@dataclass
class File:
    names: list
    parents: list
    bones: list
    clips: list
    fps: float
    local: np.ndarray  # (T, N, 10): translation, quaternion, scale
    metres: float
    up: str
    skins: int
    rest: list  # (N, 10): the nodes' own transforms

    def joints(self, under=None):
        """Bone names to (T, 3) positions in metres, in Blender's axes. Two characters' are told by a node above."""
        local = rigid(rot.quaternion_to_matrix(self.local[..., 3:7]) * self.local[..., None, 7:], self.local[..., :3])

        def world(node):
            return local[:, node] if self.parents[node] < 0 else world(self.parents[node]) @ local[:, node]

        axes = np.eye(3) if "Z" in self.up else Y_UP_TO_Z_UP
        bones = [i for i, bone in enumerate(self.bones) if bone and (not under or under in self._above(i))]
        return {self.names[i]: world(i)[:, :3, 3] @ axes.T * self.metres for i in bones}

    def at_rest(self):
        return replace(self, local=np.array([self.rest]))

    def above(self, name):
        """The names of the nodes over a node, less the file's own nameless root."""
        return self._above(self.names.index(name))

    def _above(self, node):
        parent = self.parents[node]
        return [*self._above(parent), self.names[parent]] if parent >= 0 and self.names[parent] else []


def read_fbx(path):
    """In a process of its own, since the ufbx bindings can crash as they free a scene."""
    found = json.loads(subprocess.run([sys.executable, "-c", _UFBX, path], capture_output=True, check=True).stdout)
    return File(**found | {"local": np.array(found["local"])})


def read_glb(path):
    content = path.read_bytes()
    end = 20 + struct.unpack_from("<I", content, 12)[0]
    document = json.loads(content[20:end])

    def values(index):
        accessor = document["accessors"][index]
        width = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}[accessor["type"]]
        start = end + 8 + document["bufferViews"][accessor["bufferView"]].get("byteOffset", 0)
        return np.frombuffer(content, "<f4", accessor["count"] * width, start).reshape(-1, width)

    nodes, clip = document["nodes"], document["animations"][0]
    times = max((values(sampler["input"])[:, 0] for sampler in clip["samplers"]), key=len)
    columns = {"translation": [0, 1, 2], "rotation": [4, 5, 6, 3], "scale": [7, 8, 9]}
    local = np.tile([0.0, 0, 0, 1, 0, 0, 0, 1, 1, 1], (len(times), len(nodes), 1))
    for index, node in enumerate(nodes):
        for name in columns.keys() & node.keys():
            local[:, index, columns[name]] = node[name]
    rest = local[0].tolist()
    for channel in (channel for channel in clip["channels"] if channel["target"]["path"] in columns):
        sampler, target = clip["samplers"][channel["sampler"]], channel["target"]
        for column, curve in zip(columns[target["path"]], values(sampler["output"]).T, strict=True):
            local[:, target["node"], column] = np.interp(times, values(sampler["input"])[:, 0], curve)
    parents = {child: index for index, node in enumerate(nodes) for child in node.get("children", ())}
    joints = {joint for skin in document.get("skins", ()) for joint in skin["joints"]}
    assert times[0] == 0
    return File(
        [node["name"] for node in nodes], [parents.get(i, -1) for i in range(len(nodes))],
        [i in joints for i in range(len(nodes))], [clip["name"] for clip in document["animations"]],
        (len(times) - 1) / times[-1], local, 1.0, "Y", sum("skin" in node for node in nodes), rest,
    )  # fmt: skip


def read(path):
    return read_fbx(path) if path.suffix == ".fbx" else read_glb(path)


@cache
def _has_package(name):
    return shutil.which("node") and not subprocess.run(["node", "-e", f"require.resolve('{name}')"]).returncode


def node(package, *arguments):
    """The JSON that a script prints."""
    if not _has_package(package):
        pytest.skip(f"needs node, with the {package} package on NODE_PATH")
    done = subprocess.run(["node", *map(str, arguments)], capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return json.loads(done.stdout)


def played_in_godot(folder):
    """Where the hands are in the folder's set.json, by clip, character and frame, with the script in the docs."""
    if not shutil.which("godot3-server"):
        pytest.skip("needs Debian's godot3-server")
    manual = "".join(page.read_text("utf-8") for page in (ENGINES.parents[3] / "docs").glob("*.md"))
    (folder / "actor.gd").write_text(re.search("```gdscript\n(extends Spatial.*?)```", manual, re.DOTALL)[1])
    shutil.copytree(ENGINES / "godot", folder, dirs_exist_ok=True)
    home = {f"XDG_{kind}_HOME": str(folder / ".home") for kind in ("DATA", "CONFIG", "CACHE")}
    # Godot 3.2 has no command that only imports, but it imports everything before it packs a project.
    for arguments in (["--export-pack", "pack", "set.pck"], ["--script", "play_set.gd"]):
        command = ["godot3-server", "--path", folder, *arguments]
        done = subprocess.run(command, env=os.environ | home, capture_output=True, text=True, timeout=120)
    assert (folder / "played.json").exists(), done.stderr
    return json.loads((folder / "played.json").read_text())


def gltf_errors(path):
    """What the Khronos validator finds."""
    return node("gltf-validator", "-e", _VALIDATOR, path)


def in_blender(points, preset):
    """Points of a preset's file, in metres and Blender's axes."""
    return np.array(points) @ (Y_UP_TO_Z_UP.T if PRESETS[preset].y_up else np.eye(3)) / PRESETS[preset].units_per_metre


def vertices(path, preset, frames, fps=30):
    """Mesh names to (frames, V, 3) vertices, as three.js plays the file."""
    found = node("three", ENGINES / "vertices.mjs", path, *(frame / fps for frame in frames))
    return {name: in_blender(points, preset) for name, points in found.items()}


def pictures(path):
    """The (H, W, 4) pixels of each PNG image in a file."""
    content = path.read_bytes()
    starts = (match.start() for match in re.finditer(b"\x89PNG\r\n", content))
    return [np.array(Image.open(io.BytesIO(content[start:])).convert("RGBA")) for start in starts]

"""The requests and the pairs of characters that contact is measured on."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from blender_addon.retarget.stage import Stage
from blender_addon.rigs import skin
from blender_addon.rigs.mannequin import create_mannequin
from blender_addon.rigs.rig import Rig

from ..retargeting import characters
from .meshes import Posed, Skinned

PROMPTS = {
    "handshake": "two people shake hands",
    "high five": "they high five",
    "held hands": "they hold hands",
    "hug": "they hug",
    "dance hold": "a couple dances salsa",
    "help-up": "one helps the other up",
    "touch": "they talk",
    "seat": "they talk",
}
PAIRS = {
    "Mannequins": (),
    "2.0 and 1.4 m": (("quaternius", 2.0), ("mesh2motion", 1.4)),
    "Adult and child": (("rocketbox", 1.8), ("vroid", 1.2)),
    "Thin and knight": (("mesh2motion", 1.7), ("knight", 1.5)),
}
"""Third-party rigs, each with the height in metres that it is scaled to."""
SECONDS, DIRECTED = 5, (75, 111)
_TOUCHED = ("left_shoulder", "chest", "left_forearm", "head", "right_shoulder", "left_arm", "stomach", "left_hip")


def request(scene: str, seed: int) -> dict[str, Any]:
    """Return a scene's request. The seed also chooses the part that is touched, and the height of the seat."""
    fields: dict[str, Any] = {"segments": [{"prompt": PROMPTS[scene], "seconds": SECONDS}], "seed": seed}
    if scene == "touch":
        on = _TOUCHED[seed % len(_TOUCHED)]
        fields["touches"] = [{"character": 0, "with": "right_hand", "partner": 1, "on": on, "frames": DIRECTED}]
    if scene == "seat":
        seat = (-1.0, 0.0, float(np.linspace(0.3, 0.7, 8)[seed % 8]))
        fields["touches"] = [{"character": 0, "with": "pelvis", "position": seat, "frames": DIRECTED}]
        fields["looks"] = [{"character": own, "partner": 1 - own, "frames": DIRECTED} for own in (0, 1)]
    return fields


def stage_of(pair: Sequence[tuple[str, float]], folder: Path) -> Stage:
    """Start a new file with a pair like those of `PAIRS` in it."""
    scene, rigs = characters.empty_scene(), []
    for name, height in pair:
        rig = characters.load(folder / characters.HUMANOIDS[name])
        for mesh in skin.moved_by(rig):
            for modifier in [modifier for modifier in mesh.modifiers if modifier.type != "ARMATURE"]:
                mesh.modifiers.remove(modifier)  # The measures follow vertices by their numbers.
        rig.data.pose_position = "REST"
        bpy.context.view_layer.update()
        characters.resize(rig, height / np.ptp(Posed(Skinned(Rig(rig))).points[:, 2]))
        rig.data.pose_position = "POSE"
        rigs.append(rig)
    return Stage(scene, rigs or [create_mannequin("A"), create_mannequin("B", 1)])

"""What can be exported, and how each engine wants it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """The first suffix is the usual one."""

    label: str
    description: str
    suffixes: tuple[str, ...]
    engine: bool = True
    units_per_metre: float = 1.0
    y_up: bool = False
    """Whether the data is turned to Y up before it is written. The glTF exporter does that itself."""


PRESETS = {
    "UNITY": Preset("Unity", "FBX in metres, Y up", (".fbx",), y_up=True),
    "UNREAL": Preset("Unreal", "FBX in centimetres, Z up", (".fbx",), units_per_metre=100.0),
    "GODOT": Preset("Godot", "glTF in metres, Y up", (".glb", ".gltf")),
    "BVH": Preset("BVH", "A BVH file a character, on the standard skeleton", (".bvh",), engine=False),
    "AMASS": Preset("AMASS", "An .npz of SMPL-X parameters a character", (".npz",), engine=False),
    "TAKE": Preset("Take", "Duet Motion's own .npz, with all characters", (".npz",), engine=False),
}


@dataclass(frozen=True)
class Options:
    """The choices of the Export operator."""

    preset: str = "UNITY"
    meshes: bool = True
    one_file: bool = False
    root_motion: str = "ROOT"
    frames: str = "TAKE"
    clip_name: str = ""


def with_suffix(filepath: str, preset: str) -> str:
    """The path with a suffix that suits the preset, in place of another preset's."""
    suffixes = PRESETS[preset].suffixes
    if filepath.lower().endswith(suffixes):
        return filepath
    other = next((s for known in PRESETS.values() for s in known.suffixes if filepath.lower().endswith(s)), "")
    return filepath[: len(filepath) - len(other)] + suffixes[0]

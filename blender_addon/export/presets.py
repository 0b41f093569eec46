"""What can be exported, and how each engine wants it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """Describes one kind of file. Its first suffix is the usual one."""

    label: str
    description: str
    suffixes: tuple[str, ...]
    engine: bool = True
    units_per_metre: float = 1.0
    y_up: bool = False
    """Whether the file has Y up, where Blender has Z."""
    influences: int | None = None
    """The most bones that a vertex can follow, if there is a limit."""

    @property
    def fbx(self) -> bool:
        """Whether it is written as FBX."""
        return ".fbx" in self.suffixes


PRESETS = {
    "UNITY": Preset("Unity", "FBX in metres, Y up", (".fbx",), y_up=True),
    "UNREAL": Preset("Unreal", "FBX in centimetres, Z up", (".fbx",), units_per_metre=100.0),
    "GODOT": Preset("Godot", "glTF in metres, Y up", (".glb", ".gltf"), y_up=True, influences=4),
    "BVH": Preset(
        "BVH",
        "A BVH file a character, on the standard skeleton",
        (".bvh",),
        engine=False,
        units_per_metre=100.0,
        y_up=True,
    ),
    "AMASS": Preset("AMASS", "An .npz of SMPL-X parameters a character", (".npz",), engine=False),
    "TAKE": Preset("Take", "Duet Motion's own .npz, with all characters", (".npz",), engine=False),
}


@dataclass(frozen=True)
class Options:
    """Holds the choices of the Export operator."""

    preset: str = "UNITY"
    meshes: bool = True
    one_file: bool = False
    root_motion: str = "ROOT"
    frames: str = "TAKE"
    clip_name: str = ""
    trim: bool = False
    align: bool = False
    bone_names: str = "RIG"


def with_suffix(filepath: str, preset: str) -> str:
    """Return the path with a suffix that suits the preset, in place of another preset's."""
    suffixes = PRESETS[preset].suffixes
    if filepath.lower().endswith(suffixes):
        return filepath
    other = next((s for known in PRESETS.values() for s in known.suffixes if filepath.lower().endswith(s)), "")
    return filepath[: len(filepath) - len(other)] + suffixes[0]

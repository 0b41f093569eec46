"""The add-on's preferences: where and on what the networks run."""

import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

ADDON = __package__.rpartition(".")[0]
"""The name under which Blender knows the add-on, which depends on how it was installed."""
_TEXTS = ("python", "checkpoint_folder", "smplx_model", "package_index", "llm_url", "llm_model", "llm_key")


class Preferences:
    """The properties, which `ui.preferences` draws. Blender stores each default and number, so none may change."""

    engine: EnumProperty(
        name="Engine",
        items=(
            ("BUILTIN", "Built-in", "Runs on the CPU, with nothing to install", 0),
            ("TORCH", "PyTorch", "Runs on a GPU if there is one, and loads full-size checkpoints", 1),
        ),
    )
    device: StringProperty(
        name="Device", description="auto, cpu, mps, cuda, or cuda:N for one of several cards", default="auto"
    )
    python: StringProperty(
        name="Own Python", description="A Python that has PyTorch. Left empty, the built one", subtype="FILE_PATH"
    )
    package_index: StringProperty(
        name="Package Index",
        description="The index that PyTorch is taken from. Left empty, PyPI. On Windows, PyPI has no CUDA build",
        default="https://download.pytorch.org/whl/cu128" if sys.platform == "win32" else "",
    )
    checkpoint_folder: StringProperty(
        name="Checkpoint Folder", description="Its models are listed beside the bundled ones", subtype="DIR_PATH"
    )
    smplx_model: StringProperty(
        name="SMPL-X Model", subtype="FILE_PATH",
        description="Your own SMPLX_NEUTRAL.npz or the like. AMASS files are retargeted to and from it",
    )  # fmt: skip
    llm_url: StringProperty(
        name="Endpoint", description="An OpenAI-style address that splits DualFlow's prompts. Left empty, none is asked"
    )
    llm_model: StringProperty(name="Model", description="The language model's name at that address")
    llm_key: StringProperty(name="Key", description="Saved as plain text with your preferences", subtype="PASSWORD")


def smplx_model() -> Path | None:
    """The user's own SMPL-X model file, if one is named."""
    return Path(bpy.path.abspath(text)) if (text := current().smplx_model.strip().strip('"')) else None


def current() -> Any:
    """The preferences, or their defaults where the package was registered by a script."""
    addon = bpy.context.preferences.addons.get(ADDON)
    return addon.preferences if addon else SimpleNamespace(engine="BUILTIN", device="auto", **dict.fromkeys(_TEXTS, ""))

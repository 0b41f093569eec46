"""Start the backend as the preferences say."""

import os
import subprocess
import sys
from pathlib import Path
from typing import IO
from urllib.parse import urlsplit

import bpy

from duet_motion import DuetError
from duet_motion.files import is_file

from ..settings import preferences
from . import environment
from .step import BACKEND_PACKAGES


def _typed_path(text: str) -> str:
    """Resolve a path from the preferences. Windows' Copy as Path puts quotes around it."""
    return str(bpy.path.abspath(text.strip().strip('"')))


def _other_python() -> Path | None:
    """Return the Python that runs the torch engine, or None where Blender's own is used."""
    chosen = preferences.current()
    if chosen.engine != "TORCH":
        return None
    if not chosen.python:
        return environment.python()
    if not is_file(path := Path(_typed_path(chosen.python))):
        raise DuetError(f"The Python named in Duet Motion's preferences does not exist, or is a folder: {path}")
    return path


def command(module: str) -> list[str]:
    """Return the command that runs a module, kept from the working folder, and from user packages if Blender is."""
    if other := _other_python():
        return [str(other), "-P", "-X", "utf8", str(Path(__file__).with_name("start.py")), BACKEND_PACKAGES, module]
    return [sys.executable, "-P", *["-s"] * sys.flags.no_user_site, "-X", "utf8", "-m", module]


def _may_reach(url: str) -> bool:
    try:
        return bool(bpy.app.online_access) or urlsplit(url.strip()).hostname in ("localhost", "127.0.0.1", "::1")
    except ValueError:
        return False


def settings() -> dict[str, str]:
    """Return the backend's environment variables. Without Blender's online access, nothing leaves the computer."""
    chosen = preferences.current()
    return {
        "PYTHONPATH": "" if _other_python() else BACKEND_PACKAGES,
        # NumPy's matrices are small here, and its idle threads would spin on the cores that play the animation.
        **({} if _other_python() else {"OPENBLAS_NUM_THREADS": "1"}),
        "DUET_ENGINE": chosen.engine.lower(),
        "DUET_DEVICE": chosen.device if chosen.engine == "TORCH" else "",
        "DUET_LLM_URL": chosen.llm_url if _may_reach(chosen.llm_url) else "",
        "DUET_LLM_MODEL": chosen.llm_model,
        "DUET_LLM_KEY": chosen.llm_key,
        **({"DUET_MODELS": bpy.path.abspath(chosen.checkpoint_folder)} if chosen.checkpoint_folder else {}),
        **({} if bpy.app.online_access else {"HF_HUB_OFFLINE": "1"}),
    }


def spawn(line: list[str], variables: dict[str, str], stdout: IO[bytes], stderr: IO[bytes]) -> subprocess.Popen[bytes]:
    """Start a process with no console window, and with none of Blender's Python settings."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    return subprocess.Popen(
        line, stdin=subprocess.PIPE, stdout=stdout, stderr=stderr, bufsize=0, env=kept | variables,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0), start_new_session=True,
    )  # fmt: skip

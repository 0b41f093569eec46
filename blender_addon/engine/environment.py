"""Build and find the PyTorch environment in the user's folder.

Each build has a folder of its own, which counts only once it is stamped. So a build that fails or is
cut short never harms the one in use, and the next one clears it away.
"""

import secrets
import shutil
import sys
from pathlib import Path

import bpy

from duet_motion import DuetError
from duet_motion.libraries import LONG_PATHS, TOKENIZERS

from ..settings.preferences import ADDON
from . import system
from .step import BACKEND_PACKAGES, Step

TORCH = "torch>=2.6"
REQUIREMENTS = (TORCH, "numpy", "transformers", TOKENIZERS)
PROOF = (
    "import torch, transformers; torch.ones(2).numpy(); "
    "from duet_motion.libraries import torch_summary; print(torch_summary())"
)
"""Python that fails in a broken environment, and says which build of PyTorch a whole one has."""
_STAMP = "ready"
_PREFIX = "py{}{}-".format(*sys.version_info)
_ANY_BUILD = "py3[0-9][0-9]-*"
_NAME_BYTES = 2
"""The random end of a build's name is kept short, for Windows' limit on paths."""


def home() -> Path:
    """Return the place for builds in Blender's user folder, which is removed with the extension."""
    try:
        return Path(bpy.utils.extension_path_user(ADDON, path="torch"))
    except ValueError:  # not installed as an extension
        return Path(bpy.utils.user_resource("DATAFILES", path="duet_motion")) / "torch"


def _homes() -> list[Path]:
    """List the places for builds, best first. Each Blender has its own, since a build leans on its Python."""
    short = system.short_folder()
    return [home(), *([short / "{}.{}".format(*bpy.app.version)] if short else [])]


def _builds(pattern: str) -> list[Path]:
    return [folder for place in _homes() for folder in place.glob(pattern)]


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def python() -> Path | None:
    """Return the finished environment's Python, if there is one for this Blender's version of Python."""
    stamps = sorted(_builds(f"{_PREFIX}*/{_STAMP}"), key=lambda stamp: -stamp.stat().st_mtime)
    return next((path for stamp in stamps if (path := _python_in(stamp.parent)).exists()), None)


def _new_folder() -> Path:
    """Make a build's folder in the first place that can be written to, and in which PyTorch's paths fit."""
    for place in _homes():
        folder = place / f"{_PREFIX}{secrets.token_hex(_NAME_BYTES)}"
        if system.limits_paths() and len(str(folder)) > system.MOST_FOLDER_CHARACTERS:
            fault = f"PyTorch's paths would be too long for Windows under {place}. {LONG_PATHS}"
            continue
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            fault = (
                f"Cannot write in {place}: {error.strerror}. "
                "Allow that, or install PyTorch elsewhere and name its Python under Own Python."
            )
        else:
            return folder
    raise DuetError(fault)


def _steps(folder: Path, index: str) -> list[Step]:
    """List the commands that fill a folder.

    Given two indexes, pip takes the newest PyTorch in either, and PyPI's is a CPU build on Windows. So PyTorch is
    first taken from `index` alone. The variable overrules any further index in the user's own pip settings.
    """
    own = [str(_python_in(folder)), "-I", "-X", "utf8"]
    install = [*own, "-m", "pip", "install", "--no-input", "--disable-pip-version-check", "--no-user"]
    install += ["--only-binary=:all:", "--no-compile"]
    extra = {"PIP_EXTRA_INDEX_URL": index} if index else {}
    torch = Step("Installing PyTorch", [*install, "--no-deps", f"--index-url={index}", TORCH], 0.6, extra)
    proof = f"import sys; sys.path.append(sys.argv[1]); {PROOF}"
    return [
        Step("Making the environment", [sys.executable, "-I", "-m", "venv", "--without-pip", str(folder)], 0.02),
        Step("Adding pip", [*own, "-m", "ensurepip"], 0.08),
        *([torch] if index else []),
        Step("Installing", [*install, *REQUIREMENTS], 0.95, extra),
        Step("Trying it", [*own, "-c", proof, BACKEND_PACKAGES], 1.0),
    ]


def begin(index: str) -> tuple[Path, list[Step]]:
    """Return a new folder and the steps that fill it. PyTorch comes from `index`, or from PyPI if that is empty."""
    system.check_torch_exists()
    if not bpy.app.online_access:
        raise DuetError("PyTorch must be downloaded. Switch on Preferences > System > Allow Online Access.")
    for folder in _builds(_ANY_BUILD):
        if not (folder / _STAMP).exists():
            shutil.rmtree(folder, ignore_errors=True)
    folder = _new_folder()
    return folder, _steps(folder, index.strip())


def end(folder: Path, whole: bool) -> None:
    """Put a whole build in the place of the earlier one, or delete one that is not whole."""
    if whole:
        (folder / _STAMP).touch()
    for other in _builds(f"{_PREFIX}*"):
        if (other != folder) == whole:
            (other / _STAMP).unlink(missing_ok=True)  # Files that are in use may outlast the rest.
            shutil.rmtree(other, ignore_errors=True)

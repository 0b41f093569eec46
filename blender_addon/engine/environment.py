"""The PyTorch environment in the user's folder.

Each build has a folder of its own, which counts only once it is stamped. So a build that fails or is
cut short never harms the one in use, and the next one clears it away.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import bpy

from duet_motion import DuetError

from ..settings.preferences import ADDON

REQUIREMENTS = ("torch>=2.6", "numpy", "transformers")
PROOF = "import numpy, torch; torch.ones(2).numpy()"
_STAMP = "ready"
_PREFIX = "py{}{}-".format(*sys.version_info)
Step = tuple[str, list[str], float]
"""What is being done, the command, and the share of the work that is over when it ends."""


def home() -> Path:
    """Short, since Windows limits the length of a path and PyTorch's are long."""
    try:
        return Path(bpy.utils.extension_path_user(ADDON, path="torch"))
    except ValueError:  # not installed as an extension
        return Path(bpy.utils.user_resource("DATAFILES", path="duet_motion")) / "torch"


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def python() -> Path | None:
    """The finished environment's Python, if there is one for this Blender's version of Python."""
    stamps = sorted(home().glob(f"{_PREFIX}*/{_STAMP}"), key=lambda stamp: -stamp.stat().st_mtime)
    return next((path for stamp in stamps if (path := _python_in(stamp.parent)).exists()), None)


def begin(index: str) -> tuple[Path, list[Step]]:
    """A new folder, and the steps that fill it."""
    if not bpy.app.online_access:
        raise DuetError("PyTorch must be downloaded. Switch on Preferences > System > Allow Online Access.")
    for folder in home().glob("py*"):
        if not (folder / _STAMP).exists():
            shutil.rmtree(folder, ignore_errors=True)
    try:
        home().mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=home()))
    except OSError as error:
        raise DuetError(f"Cannot write in {home()}: {error.strerror}.") from error
    own = [str(_python_in(folder)), "-I", "-X", "utf8"]
    options = ["--no-input", "--disable-pip-version-check", "--only-binary=:all:", "--no-compile"]
    options += [f"--extra-index-url={index.strip()}"] * bool(index.strip())
    return folder, [
        ("Making the environment", [sys.executable, "-I", "-m", "venv", "--without-pip", str(folder)], 0.02),
        ("Adding pip", [*own, "-m", "ensurepip"], 0.08),
        ("Installing", [*own, "-m", "pip", "install", *options, *REQUIREMENTS], 0.95),
        ("Trying it", [*own, "-c", PROOF], 1.0),
    ]


def end(folder: Path, whole: bool) -> None:
    """Put a whole build in the place of the earlier one, or delete one that is not."""
    if whole:
        (folder / _STAMP).touch()
    for other in home().glob(f"{_PREFIX}*"):
        if (other != folder) == whole:
            shutil.rmtree(other, ignore_errors=True)

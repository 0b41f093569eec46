"""What this computer allows for a PyTorch environment: whether a build exists for it, and how long a path may be."""

import platform
import sys
from contextlib import suppress
from pathlib import Path

from duet_motion import DuetError
from duet_motion.files.paths import WINDOWS_PATH_CHARACTERS
from duet_motion.locations import user_data

_TORCH_PATH_CHARACTERS = 171
"""The longest path within PyTorch's wheel."""
_SITE_PACKAGES = "/Lib/site-packages/"
MOST_FOLDER_CHARACTERS = WINDOWS_PATH_CHARACTERS - _TORCH_PATH_CHARACTERS - len(_SITE_PACKAGES)
"""The longest path of an environment's folder that PyTorch fits in, while Windows limits paths."""


def check_torch_exists() -> None:
    """Refuse an Intel Mac, for which PyTorch is no longer built."""
    if sys.platform == "darwin" and platform.machine() == "x86_64":
        raise DuetError(
            "PyTorch 2.6 and later is not made for Intel Macs. Choose the Built-in engine, which runs every bundled "
            "model. If this Mac has Apple silicon, use Blender's build for Apple silicon."
        )


def limits_paths() -> bool:
    """Tell whether this is Windows with long paths off, as it comes."""
    if sys.platform == "win32":
        import winreg

        settings = r"SYSTEM\CurrentControlSet\Control\FileSystem"
        with suppress(OSError), winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, settings) as key:
            return not winreg.QueryValueEx(key, "LongPathsEnabled")[0]
    return sys.platform == "win32"


def short_folder() -> Path | None:
    """Return a folder of the user's on Windows whose path is far shorter than that of Blender's user folder."""
    return user_data() if sys.platform == "win32" else None

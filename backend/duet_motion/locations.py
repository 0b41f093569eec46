"""Where the bundled assets are, and the user's own data."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent.parent / "assets"
"""Inside the package once it is installed, and beside `backend/` in a checkout."""


def user_data() -> Path:
    """Return Duet Motion's folder among the user's application data.

    XDG_DATA_HOME does not move it: a Flatpak Blender sets its own, and must find what the command line stored.
    """
    hidden = os.environ.pop("XDG_DATA_HOME", None)
    try:
        return platformdirs.user_data_path("duet-motion", appauthor=False)
    finally:
        if hidden is not None:
            os.environ["XDG_DATA_HOME"] = hidden

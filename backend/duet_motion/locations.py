"""Where the bundled assets are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
ASSETS = _PACKAGE / "assets" if (_PACKAGE / "assets").is_dir() else _PACKAGE.parent.parent / "assets"
"""Inside the package once it is installed, and beside `backend/` in a checkout."""

"""Where files are, in a checkout and in an installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_INSTALLED = (_PACKAGE / "assets").is_dir()

ASSETS_DIR = _PACKAGE / "assets" if _INSTALLED else _PACKAGE.parent
DEFAULT_DATA_DIR = Path.home() / ".local/share/meisai" if _INSTALLED else _PACKAGE.parent / "var"

"""Where the firmware's files are, in a checkout and in an installed wheel."""

from pathlib import Path

import utach

_TOOLS = Path(__file__).resolve().parents[1]
_ROOT = _TOOLS / "_bundled" if (_TOOLS / "_bundled").is_dir() else _TOOLS.parents[1]

PACKAGE = Path(utach.__file__).resolve().parent
MAIN = _ROOT / "firmware" / "main.py"
BOARDS = _ROOT / "boards"

"""Where the firmware's files are, in a checkout and in an installed wheel."""

from pathlib import Path

import utach

_HERE = Path(__file__).resolve().parent
_ROOT = _HERE / "_bundled" if (_HERE / "_bundled").is_dir() else _HERE.parents[1]

PACKAGE = Path(utach.__file__).resolve().parent
MAIN = _ROOT / "firmware" / "main.py"
BOARDS = _ROOT / "boards"

"""The list of a build's files, kept as a comment that ends its main.py.

It tells what utach made, and so may replace, from what is the user's own.
"""

import hashlib
from collections.abc import Mapping

MAIN = "main.py"
_HEADING = b"\n# utach build made these files:\n"


def with_contents(files: Mapping[str, bytes]) -> dict[str, bytes]:
    lines = b"".join(_line(name, files[name]) for name in sorted(files))
    return {**files, MAIN: files[MAIN] + _HEADING + lines}


def is_built_main(main: bytes) -> bool:
    """Return whether a build made this main.py, and nobody has changed its program since."""
    program, _, lines = main.partition(_HEADING)
    return _line(MAIN, program) in lines and all(s.startswith(b"# ") for s in lines.splitlines())


def is_as_built(name: str, content: bytes, main: bytes) -> bool:
    """Return whether the build that made this main.py also made this file, just so."""
    return is_built_main(main) and (name == MAIN or _line(name, content) in main)


def _line(name: str, content: bytes) -> bytes:
    return f"# {hashlib.sha256(content).hexdigest()[:8]} {name}\n".encode(errors="replace")

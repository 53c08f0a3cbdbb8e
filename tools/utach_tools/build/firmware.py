"""Compiles the firmware into the files of a board."""

import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import mpy_cross

from utach_tools.build import bundled, output
from utach_tools.build.board_file import Board, check_limits, load_board
from utach_tools.build.contents import MAIN, with_contents
from utach_tools.build.shrink import shrink
from utach_tools.errors import UtachError

# -O3 drops line numbers, which would be those of the shrunk source and so of no use.
_MPY_CROSS_OPTIONS = ("-march=armv6m", "-O3")
_SENT_WHEN_NEEDED = ("selftest", "test_signal", "service")


def build(
    board: str, out: Path | None, values: Sequence[int] | None = None, uf2: Path | None = None
) -> dict[str, bytes]:
    """Make `out` the board's file system, with these built-in settings, and return its files."""
    wiring = load_board(board)
    files = board_files(wiring, values)
    output.deliver(wiring, files, out, uf2)
    return files


def board_files(board: Board, values: Sequence[int] | None) -> dict[str, bytes]:
    """Return each file by its path on the board."""
    own = {"utach_board.py": "".join(f"{name} = {value!r}\n" for name, value in board.items())}
    if values is not None:
        check_limits(board, values)
        own["utach_config.py"] = f"SETTINGS = {tuple(values)!r}\n"
    main = bundled.MAIN.read_text(encoding="utf-8").encode()
    return with_contents({MAIN: main, **_compiled(own), **_package(board["PORT"])})


def package_sources(port: str) -> list[Path]:
    """Return the source files that a board of this port needs, from `utach/` on."""
    paths = (path.relative_to(bundled.PACKAGE.parent) for path in bundled.PACKAGE.rglob("*.py"))
    return sorted(
        path
        for path in paths
        if path.stem not in _SENT_WHEN_NEEDED
        and (path.parent.parent.name != "ports" or path.parent.name == port)
    )


def shrunk_sources(port: str) -> dict[str, str]:
    """Return the source that is compiled, by its path from `utach/` on."""
    paths = {
        ".".join(path.with_suffix("").parts).removesuffix(".__init__"): path
        for path in package_sources(port)
    }
    sources = {
        module: (bundled.PACKAGE.parent / path).read_text(encoding="utf-8")
        for module, path in paths.items()
    }
    sent = [path for stem in _SENT_WHEN_NEEDED for path in bundled.PACKAGE.rglob(f"{stem}.py")]
    callers = [bundled.MAIN, bundled.PACKAGE / "hardware.pyi", *sent]
    shrunk = shrink(sources, [path.read_text(encoding="utf-8") for path in callers])
    return {paths[module].as_posix(): text for module, text in shrunk.items()}


@cache
def _package(port: str) -> dict[str, bytes]:
    return _compiled(shrunk_sources(port))


def _compiled(sources: Mapping[str, str]) -> dict[str, bytes]:
    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        source_path, compiled_path = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        for name, source in sources.items():
            source_path.write_bytes(source.encode())
            shown = Path(name).stem  # in tracebacks; the import has put it on the heap already
            compiler = mpy_cross.run(
                *(*_MPY_CROSS_OPTIONS, "-s", shown, "-o", compiled_path, source_path),
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
            complaint = compiler.communicate()[0]
            if compiler.returncode:
                raise UtachError(f"mpy-cross cannot compile {name}: {' '.join(complaint.split())}")
            files[name.removesuffix(".py") + ".mpy"] = compiled_path.read_bytes()
    return files

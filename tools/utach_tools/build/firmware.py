"""Compiles the firmware into the files of a board."""

import subprocess
import tempfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mpy_cross

from utach_tools.build import bundled, output
from utach_tools.build.board_file import Board, check_limits, load_board
from utach_tools.build.contents import MAIN, with_contents
from utach_tools.build.shrink import Shrunk, shrink
from utach_tools.build.shrink.compiled import rewritten
from utach_tools.errors import UtachError

_SENT_WHEN_NEEDED = ("selftest", "test_signal", "service")
_BOOT = "utach.boot"
_IN_FLASH = "utach.ports.stm32.in_flash"
_WINDOW_BITS = 10  # of the compressed list of functions; the board needs that much to read it


@dataclass(frozen=True)
class _Target:
    architecture: str
    shares: tuple[float, ...]  # of the code, for each part
    runs_from_flash: bool


_TARGETS = {
    "rp2": _Target("armv6m", (1,), False),
    # Each part must fit the heap that those before it have left.
    "stm32": _Target("armv7emsp", (0.42, 0.33, 0.25), True),
}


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
    own = {"utach_board": "".join(f"{name} = {value!r}\n" for name, value in board.items())}
    if values is not None:
        check_limits(board, values)
        own["utach_config"] = f"SETTINGS = {tuple(values)!r}\n"
    compiled = {
        f"{name}.mpy": _compiled(source, name, board["PORT"]) for name, source in own.items()
    }
    main = bundled.MAIN.read_text(encoding="utf-8").encode()
    return with_contents({MAIN: main, **compiled, **_package(board["PORT"])})


def package_sources(port: str) -> list[Path]:
    """Return the source files that a board of this port needs, from `utach/` on."""
    paths = (path.relative_to(bundled.PACKAGE.parent) for path in bundled.PACKAGE.rglob("*.py"))
    return sorted(
        path
        for path in paths
        if path.stem not in _SENT_WHEN_NEEDED
        and (path.parent.parent.name != "ports" or path.parent.name == port)
    )


def shrunk_package(port: str) -> Shrunk:
    sources = {
        ".".join(path.with_suffix("").parts): _read(path)
        for path in package_sources(port)
        if path.stem != "__init__"
    }
    sent = [path for stem in _SENT_WHEN_NEEDED for path in bundled.PACKAGE.rglob(f"{stem}.py")]
    callers = [_read(path) for path in (bundled.MAIN, bundled.PACKAGE / "hardware.pyi", *sent)]
    entries = (_BOOT, f"utach.ports.{port}.hardware")
    return shrink(sources, entries, [*callers, "check_chip"], _TARGETS[port].shares)


@cache
def _package(port: str) -> dict[str, bytes]:
    shrunk = shrunk_package(port)
    plain = {"utach.__init__": _read(Path("utach/__init__.py")), **shrunk.stubs}
    if _TARGETS[port].runs_from_flash:
        plain[_IN_FLASH] = _read(Path(_path_of(_IN_FLASH, ".py")))
        plain[_BOOT] = _loading_from_flash(shrunk.parts, plain[_BOOT])
    files = {_path_of(name): _compiled(source, name, port) for name, source in plain.items()}
    for name, source in shrunk.parts.items():
        files[_path_of(name)] = _compiled(source, "utach", port, shrunk.list_lines[name])
    files["utach/functions"] = zlib.compress(shrunk.function_list.encode(), 9, _WINDOW_BITS)
    return files


def _loading_from_flash(parts: Iterable[str], stub: str) -> str:
    loads = "".join(f"load({part.removeprefix('utach.')!r})\n" for part in parts)
    run = "def run(board, run=run):\n    hide_drive()\n    run(board)"
    return f"from {_IN_FLASH} import hide_drive, load\n{loads}{stub}\n{run}\n"


def _read(path: Path) -> str:
    return (bundled.PACKAGE.parent / path).read_text(encoding="utf-8")


def _path_of(module: str, suffix: str = ".mpy") -> str:
    return module.replace(".", "/") + suffix


def _compiled(source: str, name: str, port: str, lines: Mapping[int, int] | None = None) -> bytes:
    """Tracebacks give `name` as the file, and for each function its number from `lines`."""
    with tempfile.TemporaryDirectory() as scratch:
        source_path, compiled_path = Path(scratch, "module.py"), Path(scratch, "module.mpy")
        source_path.write_bytes(source.encode())
        compiler = mpy_cross.run(
            *(f"-march={_TARGETS[port].architecture}", "-O2", "-s", name),
            *("-o", compiled_path, source_path),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        complaint = compiler.communicate()[0]
        if compiler.returncode:
            raise UtachError(f"mpy-cross cannot compile {name}: {' '.join(complaint.split())}")
        return rewritten(compiled_path.read_bytes(), lines or {})

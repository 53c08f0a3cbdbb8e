"""Compiles the firmware into the files of a board."""

import ast
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mpy_cross

from utach import __version__
from utach_tools.build import bundled, output
from utach_tools.build.board_file import Board, check_limits, load_board
from utach_tools.build.contents import MAIN, with_contents
from utach_tools.build.packing import EMPTY_HEAP_WINDOW_BITS, compressed, with_plain_functions
from utach_tools.build.shrink import Shrunk, shrink
from utach_tools.build.shrink.compiled import rewritten
from utach_tools.errors import UtachError

_SENT_WHEN_NEEDED = ("selftest", "test_signal", "service")
_BOOT = "utach.boot"
_VERSION = f"__version__ = {__version__!r}"  # the rest of utach/__init__.py concerns source alone
_LOADERS = ("utach/ports/stm32/in_flash.py", "utach/ports/stm32/packed.py")
_AFTER_LOADING = """
import sys
for name in ("utach.ports", "utach.ports.stm32", "utach.ports.stm32.hardware"):
    sys.modules[name] = sys.modules[__name__]  # as folders they would take 1.5 KB of the drive
move = _find_functions = _move = _number = unpack = _Unpacking = None
def run(board, run=run):
    hide_drive()
    run(board)
"""


@dataclass(frozen=True)
class _Target:
    architecture: str
    shares: tuple[float, ...]  # of the code, for each part
    is_short_of_room: bool
    hash_bits: int  # of a name: MICROPY_QSTR_BYTES_IN_HASH
    on_heap: tuple[str, ...] = ()  # modules that, with their imports, are stored compressed


# Mostly machine code, which compresses to half. Bytecode would keep three quarters of its size.
_KERNELS = (
    "buffers",
    "measure.window",
    "measure.sine.verdict",
    "measure.square.burst",
    "measure.square.intervals",
    "measure.square.lesson",
    "measure.square.skim",
    "modbus.crc",
    "ports.stm32.dma",
    "panel.text",
    "recorder.memory",
)

_TARGETS = {
    "rp2": _Target("armv6m", (1,), False, 8),
    # Each part must fit the heap that those before it have left. A large last one would leave
    # the free heap in pieces.
    "stm32": _Target("armv7emsp", (0.43, 0.22, 0.25, 0.1), True, 16, _KERNELS),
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
    main = ast.unparse(ast.parse(bundled.MAIN.read_bytes())) + "\n"  # to fit one cluster
    return with_contents({MAIN: main.encode(), **compiled, **_package(board["PORT"])})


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
    target = _TARGETS[port]
    apart = [f"utach.{module}" for module in target.on_heap]
    callers.append("check_chip")
    return shrink(
        sources, entries, callers, target.shares, target.hash_bits, apart, target.is_short_of_room
    )


@cache
def _package(port: str) -> dict[str, bytes]:
    shrunk = shrunk_package(port)
    parts = {
        name: _compiled(source, "utach", port, shrunk.list_lines[name])
        for name, source in shrunk.parts.items()
    }
    if _TARGETS[port].is_short_of_room:
        code, steps = _packed(parts)
        loaders = [_read(Path(path)) for path in _LOADERS]
        version = f"utach.{_VERSION}"  # utach/__init__.mpy would take a cluster of the drive
        plain = {
            _BOOT: "\n".join([*loaders, version, *steps, *shrunk.stubs.values(), _AFTER_LOADING])
        }
        files = {"utach/code": code}
    else:
        plain = shrunk.stubs | {"utach.__init__": _VERSION}
        files = {_path_of(name): part for name, part in parts.items()}
    files |= {_path_of(name): _compiled(source, name, port) for name, source in plain.items()}
    return files | {"utach/functions": compressed(shrunk.function_list.encode())}


def _packed(parts: Mapping[str, bytes]) -> tuple[bytes, list[str]]:
    """Return one file of all parts, and the statements that load them from it."""
    on_heap, *in_flash = parts
    code = compressed(parts[on_heap], EMPTY_HEAP_WINDOW_BITS)
    steps = [f"unpack({on_heap!r}, 0)"]
    for name in in_flash:
        stream, functions_at = with_plain_functions(parts[name], len(code))
        steps.append(f"move(unpack({name!r}, {len(code)}), {functions_at})")
        code += stream
    return code, steps


def _read(path: Path) -> str:
    return (bundled.PACKAGE.parent / path).read_text(encoding="utf-8")


def _path_of(module: str) -> str:
    return module.replace(".", "/") + ".mpy"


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

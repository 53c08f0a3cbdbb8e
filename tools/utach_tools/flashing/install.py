"""Brings a board's files to those of a build, or of a backup.

main.py goes first and comes back last, so a board never starts a mixture of two releases.
"""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath
from typing import Protocol

from utach_tools.build.contents import MAIN
from utach_tools.errors import UtachError
from utach_tools.flashing.device import Device

# MicroPython prefers source, so these would hide the compiled files of the same names.
SHADOWING = ("utach.py", "utach_board.py", "utach_config.py")
BOOT = "boot.py"
SET_UP = (BOOT, "utach_board.mpy", "utach_config.mpy", *SHADOWING)
_PACKAGE = "utach"
_BESIDE_PACKAGE = (MAIN, *SET_UP)
_PARTIAL = "utach.partial"

Files = Mapping[str, bytes]


class Report(Protocol):
    def say(self, line: str) -> None: ...
    def progress(self, done_bytes: int, total_bytes: int) -> None: ...
    def ask(self, question: str, choices: list[str]) -> str | None:
        """Return the choice, or None if there is nobody to ask."""


def read_firmware(device: Device, likely: Files) -> dict[str, bytes]:
    """Return every file that an upgrade may change. One that is as in `likely` is not fetched."""
    return {
        name: likely[name] if _holds(device, name, likely.get(name)) else _fetch(device, name)
        for name, is_folder in _firmware_entries(device).items()
        if not is_folder and name != _PARTIAL
    }


def install(device: Device, files: Files, report: Report, try_out: Callable[[], None]) -> int:
    """Return how many files were copied. `try_out` may refuse them before the board starts them."""
    present = _firmware_entries(device)
    changed = [
        name
        for name in files
        if name != MAIN and not (present.get(name) is False and _holds(device, name, files[name]))
    ]
    if MAIN in present:
        device.remove(MAIN)
        device.sync()
    folders = {str(parent) for name in files for parent in PurePosixPath(name).parents} - {"."}
    kept = (files.keys() - changed) | folders | set(_BESIDE_PACKAGE)
    for name in sorted(present.keys() - kept, reverse=True):
        device.remove(name, present[name])  # before any copying, as a pyboard has little room
    for folder in sorted(folders - present.keys()):
        device.make_folder(folder)
    _copy_all(device, {name: files[name] for name in changed}, report)
    for name in _BESIDE_PACKAGE:  # only now, so that the board is never without its wiring
        if name in present and name not in files and name not in (MAIN, BOOT):
            device.remove(name)
    device.sync()
    try_out()
    if MAIN in files:
        put_file(device, MAIN, files[MAIN])
    device.sync()
    return len(changed) + (MAIN in files)


def put_file(
    device: Device, name: str, content: bytes, written: Callable[[int], None] = lambda _: None
) -> None:
    """Write it under another name first, so that it is never half there.

    The package needs no such care, as nothing reads it while main.py is missing. That spares a
    pyboard some flash erases.
    """
    path = name if name.startswith(f"{_PACKAGE}/") else _PARTIAL
    device.write(path, content, written)
    if not _holds(device, path, content):
        raise UtachError(f"{name} arrived damaged (on a pyboard, eject its PYBFLASH drive first)")
    if path != name:
        device.rename(path, name)


def _copy_all(device: Device, files: Files, report: Report) -> None:
    done_bytes, total_bytes = 0, sum(map(len, files.values()))
    for name, content in files.items():

        def written(part_bytes: int, before_bytes: int = done_bytes) -> None:
            report.progress(before_bytes + part_bytes, total_bytes)

        put_file(device, name, content, written)
        done_bytes += len(content)


def _firmware_entries(device: Device) -> dict[str, bool]:
    """Return whether each is a folder, by its path."""
    top = device.files()
    entries = {name: top[name] for name in (*_BESIDE_PACKAGE, _PARTIAL, _PACKAGE) if name in top}
    return entries | (_tree(device, _PACKAGE) if top.get(_PACKAGE) else {})


def _tree(device: Device, folder: str) -> dict[str, bool]:
    entries = device.files(folder)
    for path in [path for path, is_folder in entries.items() if is_folder]:
        entries |= _tree(device, path)
    return entries


def _holds(device: Device, name: str, content: bytes | None) -> bool:
    return content is not None and device.sha256(name) == hashlib.sha256(content).digest()


def _fetch(device: Device, name: str) -> bytes:
    content = device.read(name)
    if not _holds(device, name, content):
        raise UtachError(f"{name} could not be read from the board intact: repeat the command")
    return content

"""Brings a board's files to those of a build.

main.py goes first and comes back last, so a board whose upgrade was cut short starts nothing.
"""

import hashlib
from collections.abc import Callable, Mapping
from itertools import count
from pathlib import PurePosixPath
from typing import Protocol

from utach_tools.build.contents import MAIN, is_built_main
from utach_tools.errors import UtachError
from utach_tools.flashing.device import Device

_PACKAGE = "utach"
_PARTIAL = "utach.partial"
_SHADOWING = ("utach.py", "utach_board.py", "utach_config.py")  # MicroPython prefers source


class Report(Protocol):
    def say(self, line: str) -> None: ...
    def progress(self, done_bytes: int, total_bytes: int) -> None: ...


def install(
    device: Device, files: Mapping[str, bytes], report: Report, try_out: Callable[[], None]
) -> None:
    """`try_out` may still refuse the new firmware, before the board is set to start it."""
    top = device.files()
    present = top | (_tree(device, _PACKAGE) if top.get(_PACKAGE) else {})
    changed = [
        name
        for name in files
        if name != MAIN and not (present.get(name) is False and _holds(device, name, files[name]))
    ]
    if MAIN in top and is_built_main(device.read(MAIN)):
        device.remove(MAIN)
    elif MAIN in top:
        _set_aside(device, MAIN, top, report)
    for name in _SHADOWING:
        if name in top:
            _set_aside(device, name, top, report)
    folders = {str(parent) for name in files for parent in PurePosixPath(name).parents} - {"."}
    wanted = (files.keys() - changed) | folders
    for name in sorted(present.keys() - top.keys() - wanted, reverse=True):
        device.remove(name, present[name])  # before any copying, as a pyboard has little room
    for folder in sorted(folders - present.keys()):
        device.make_folder(folder)
    done_bytes, total_bytes = 0, sum(len(files[name]) for name in changed)
    for name in changed:

        def written(part_bytes: int, before_bytes: int = done_bytes) -> None:
            report.progress(before_bytes + part_bytes, total_bytes)

        _copy(device, name, files[name], written)
        done_bytes += len(files[name])
    try_out()
    _copy(device, MAIN, files[MAIN], lambda _: None)
    report.say(f"Copied {len(changed) + 1} of {len(files)} files, and checked all by SHA-256.")


def _tree(device: Device, folder: str) -> dict[str, bool]:
    entries = device.files(folder)
    for path in [path for path, is_folder in entries.items() if is_folder]:
        entries |= _tree(device, path)
    return entries


def _holds(device: Device, name: str, content: bytes) -> bool:
    return device.sha256(name) == hashlib.sha256(content).digest()


def _set_aside(device: Device, name: str, taken: Mapping[str, bool], report: Report) -> None:
    spares = (f"{name}.bak{number or ''}" for number in count())
    spare = next(spare for spare in spares if spare not in taken)
    device.rename(name, spare)
    report.say(f"The board's own {name} is now {spare}.")


def _copy(device: Device, name: str, content: bytes, written: Callable[[int], None]) -> None:
    """Under another name first, so that the wiring and built-in settings are never half there."""
    device.write(_PARTIAL, content, written)
    if not _holds(device, _PARTIAL, content):
        raise UtachError(
            f"{name} arrived damaged, so the unit will not start: repeat utach flash "
            "(on a pyboard, eject its PYBFLASH drive first)"
        )
    device.rename(_PARTIAL, name)

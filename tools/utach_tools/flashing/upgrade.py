"""Replaces a board's firmware, and puts the old one back if that fails."""

from collections.abc import Callable

from utach_tools.build.contents import MAIN
from utach_tools.errors import UtachError
from utach_tools.flashing import backup
from utach_tools.flashing.device import LINK_ERRORS, Device
from utach_tools.flashing.install import Files, Report, install, read_firmware
from utach_tools.flashing.own_files import set_aside

_FAILURES = (UtachError, KeyboardInterrupt, *LINK_ERRORS)
_STOPPED = "The unit is stopped, with its relays released."


def upgrade(device: Device, files: Files, report: Report, try_out: Callable[[], None]) -> None:
    """`try_out` raises a UtachError if the new firmware must not be started."""
    # A board without main.py may hold half of an upgrade, and the copy from before that is wanted.
    old = None if MAIN in device.files() else backup.find(device)
    if old is None:
        old = read_firmware(device, files)
        set_aside(device, old, report)
        if MAIN in old:
            backup.keep(device, old)
    try:
        copied = install(device, files, report, try_out)
    except _FAILURES as error:
        raise UtachError(f"{_cause(error)}. {_recover(device, old, report)}") from error
    backup.discard(device)
    report.say(f"Copied {copied} of {len(files)} files, and checked all by SHA-256.")


def restore(device: Device, report: Report) -> None:
    """Put back the firmware from before an upgrade that was cut short."""
    old = backup.find(device)
    if old is None:
        raise UtachError(
            f"{backup.folder()} has no copy of this board's old firmware. One is kept only during "
            "an upgrade, on the PC that began it: use that PC, or run utach flash without --restore"
        )
    _put_back(device, old, report)


def _put_back(device: Device, old: Files, report: Report) -> None:
    install(device, old, report, lambda: None)
    backup.discard(device)


def _recover(device: Device, old: Files, report: Report) -> str:
    """Return what state the board is left in, and what to do about it."""
    if MAIN not in old:
        return f"{_STOPPED} It had no firmware that could be put back: repeat utach flash."
    try:
        device.soft_reset()
        report.say("The upgrade failed, so the old files are being put back.")
        _put_back(device, old, report)
    except _FAILURES:
        return (
            f"{_STOPPED} Plug it in again. Then repeat utach flash to finish the upgrade, "
            "or run utach flash --restore to get the old firmware back."
        )
    if any(name.startswith("utach") for name in old):
        return "The old firmware is back, and is restarting."
    return "The board's own files are back. It has no utach firmware."


def _cause(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    return str(error) if isinstance(error, UtachError) else f"lost the board ({error})"

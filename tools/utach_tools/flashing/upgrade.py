"""Replaces a board's firmware, and puts the old one back if that fails."""

from collections.abc import Callable

from utach_tools.build.contents import MAIN
from utach_tools.errors import UtachError
from utach_tools.flashing import backup
from utach_tools.flashing.device import LINK_ERRORS, Device
from utach_tools.flashing.install import SET_UP, Files, Report, install, put_file, read_firmware
from utach_tools.flashing.own_files import is_program, set_aside

_FAILURES = (UtachError, KeyboardInterrupt, *LINK_ERRORS)
_STOPPED = "The unit is stopped, with its relays released."


def resume(device: Device, report: Report) -> None:
    """After an upgrade that was cut short, put back the files that say how the unit is set up."""
    old = _before_unfinished(device) or {}
    if names := [name for name in SET_UP if name in old]:
        report.say(f"The last upgrade was cut short. Taking {', '.join(names)} from its backup.")
    for name in names:
        put_file(device, name, old[name])


def upgrade(device: Device, files: Files, report: Report, try_out: Callable[[], None]) -> None:
    """`try_out` raises a UtachError if the new firmware must not be started."""
    copy = backup.Backup(device)
    old = _before_unfinished(device)
    if old is None:
        old = read_firmware(device, files)
        copy.keep(old)
    try:
        set_aside(device, old, report)
        copied = install(device, files, report, try_out)
    except _FAILURES as error:
        raise UtachError(f"{_cause(error)}. {_recover(device, old, copy, report)}") from error
    copy.discard()
    report.say(f"Copied {copied} of {len(files)} files, and checked all by SHA-256.")


def restore(device: Device, report: Report) -> None:
    """Put back the firmware from before an upgrade that was cut short."""
    copy = backup.Backup(device)
    old = copy.find()
    if not old or not is_program(old.get(MAIN, b"")):
        raise UtachError(
            f"{backup.folder()} has no copy of this board's old firmware. One is kept only during "
            "an upgrade, on the PC that began it: use that PC, or run utach flash without --restore"
        )
    install(device, old, report, lambda: None)
    copy.discard()


def _before_unfinished(device: Device) -> Files | None:
    """A board with a program in main.py is whole, so any backup of it is out of date."""
    old = backup.Backup(device).find()
    if old is not None and MAIN in device.files() and is_program(device.read(MAIN)):
        return None
    return old


def _recover(device: Device, old: Files, copy: backup.Backup, report: Report) -> str:
    """Return what state the board is left in, and what to do about it."""
    if not is_program(old.get(MAIN, b"")):
        return f"{_STOPPED} It had no firmware that could be put back: repeat utach flash."
    try:
        device.soft_reset()
        report.say("The upgrade failed, so the old files are being put back.")
        install(device, old, report, lambda: None)
    except _FAILURES:
        return (
            f"{_STOPPED} Plug it in again. Then repeat utach flash to finish the upgrade, or run "
            "utach flash --restore to get the old firmware back. If a pyboard then reports errors "
            "of its own, give it MicroPython's factory reset first."
        )
    copy.discard()
    if any(name.startswith("utach") for name in old):
        return "The old firmware is back, and is restarting."
    return "The board's own files are back. It has no utach firmware."


def _cause(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    return str(error) if isinstance(error, UtachError) else f"lost the board ({error})"

"""Loads newly copied firmware once, with its stored settings, before the board may start it."""

from collections.abc import Sequence

from utach import schema, status
from utach.storage import record
from utach_tools.build.board_file import Board, check_limits
from utach_tools.errors import UtachError
from utach_tools.flashing.device import BoardError, Device
from utach_tools.flashing.install import Report

_RESET_ADVICE = "utach flash --reset-settings erases them"
_STORE_WARNINGS = {
    status.FAULT_STORE_DAMAGED: "a stored copy of the settings is damaged",
    status.FAULT_STORE_NEWER: "the stored settings are from a newer release, and are not used",
    status.FAULT_STORE_UNREADABLE: "the stored settings cannot be read (is the EEPROM fitted?)",
    status.FAULT_SETTINGS_LOST: "the stored settings are lost",
}


def try_out(device: Device, board: Board, reset_settings: bool, report: Report) -> list[int]:
    """Return the settings that the unit will run on, or raise if it should not be started."""
    stored: Sequence[int] = ()
    try:
        _begin(device)
        if reset_settings:
            _erase_settings(device, report)
        stored = _newest(device.value_of("with_hardware(stored_records)") or ())
        _require_suitable(board, stored)
        _begin(device)  # again, for the heap of a real start
        values, faults = device.value_of("with_hardware(try_start)")
    except BoardError as error:
        advice = f". If the stored settings are the cause, {_RESET_ADVICE}" if stored else ""
        raise UtachError(f"the new firmware does not start: {error}{advice}") from error
    for fault, warning in _STORE_WARNINGS.items():
        if faults & fault:
            report.say(f"WARNING: {warning}. The unit will show a fault.")
    return list(values)


def _begin(device: Device) -> None:
    device.soft_reset()
    device.send("service.py")


def _erase_settings(device: Device, report: Report) -> None:
    if not device.value_of("with_hardware(erase_settings)"):
        raise UtachError("the stored settings could not be erased: check the EEPROM and its wires")
    report.say("Erased the stored settings.")


def _newest(records: Sequence[bytes | None]) -> Sequence[int]:
    copies = [copy for stored in records if stored and (copy := record.decode(stored))]
    version, _, values = max(copies, key=lambda copy: copy[1], default=(record.VERSION, 0, ()))
    return values if version <= record.VERSION and len(values) <= schema.COUNT else ()


def _require_suitable(board: Board, stored: Sequence[int]) -> None:
    """The unit would take them for damage, and guard the machine with other settings."""
    try:
        check_limits(board, stored)
    except UtachError as error:
        raise UtachError(
            f"the stored settings do not suit the new firmware: {error}. "
            f"Change that setting first, or {_RESET_ADVICE}"
        ) from error

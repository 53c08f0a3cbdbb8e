"""Jobs for `utach flash` and `utach unlock`, which send this file to the stopped board.

The build joins the modules, so all of the firmware is found in utach.boot.
"""

import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_STORE_WITHIN_MS = 3000
_WRAP = 0x3FFFFFFF
_SETTINGS_FILES = ("utach-settings.0", "utach-settings.1")
_EEPROM_ADDRESS = 0x50
_EEPROM_HEADS = (0, 32, 2048, 2080)  # each slot's mark, and the length of its record
_EEPROM_WRITE_US = 10_000


def upper_case_names(module: str) -> "dict[str, Any] | None":
    """Return what the installed module defines, or None if there is none."""
    try:
        names = __import__(module).__dict__
    except ImportError:
        return None
    del sys.modules[module]  # it may be about to be replaced
    return {name: names[name] for name in names if name.isupper()}


def with_hardware(job: "Callable[..., Any]", *arguments: "Any") -> "Any":
    """Give one of the jobs below the hardware, with its relays held released."""
    from utach.boot import open_hardware

    hardware: Any = open_hardware(__import__("utach_board"))
    try:
        hardware.pins.set_relays = lambda energised: None
        return job(hardware, *arguments)
    finally:
        hardware.release()


def try_start(hardware: "Any") -> "tuple[list[int], int]":
    """Load the firmware as a start does, but run nothing. Return its settings and faults."""
    from utach.boot import Unit, built_in_settings  # type: ignore[attr-defined]

    unit = Unit(hardware, built_in_settings())
    return list(unit.settings.values), unit.status.faults


def stored_records(hardware: "Any") -> "list[bytes | None] | None":
    """Return what each slot of the store holds, or None if the store cannot be read."""
    from utach.boot import open_slots

    try:
        slots = open_slots(hardware)
        return [slots.read(0), slots.read(1)]
    except OSError:
        return None


def erase_settings(hardware: "Any") -> bool:
    """Leave the store as on a new unit. Return whether that worked."""
    for name in _SETTINGS_FILES:
        if name in os.listdir():
            os.remove(name)
    for address in () if hardware.files else _EEPROM_HEADS:
        hardware.i2c.write(_EEPROM_ADDRESS, bytearray((address >> 8, address & 255, 255, 255)), 4)
        while not hardware.i2c.poll():
            hardware.clock.sleep_us(100)
        hardware.clock.sleep_us(_EEPROM_WRITE_US)
    return stored_records(hardware) == [None, None]


def store_setting(hardware: "Any", index: int, value: int) -> "tuple[int, bool]":
    """Run the unit until it has stored this. Return the former value, and whether it did."""
    from utach.boot import Unit, built_in_settings  # type: ignore[attr-defined]

    unit = Unit(hardware, built_in_settings())
    settings = unit.settings
    former = settings.values[index]
    settings.begin()
    settings.put(index, value)
    settings.commit()
    hardware.system.start_watchdog()
    began_ms = hardware.clock.ticks_ms()
    while unit.status.stored_revision != settings.revision:
        if (hardware.clock.ticks_ms() - began_ms) & _WRAP > _STORE_WITHIN_MS:
            return former, False
        unit.step()
    return former, True

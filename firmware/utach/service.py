"""Jobs for `utach flash` and `utach unlock`, which send this file to the stopped board.

The build joins the modules, so all of the firmware is found in utach.boot.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_STORE_WITHIN_MS = 3000


def upper_case_names(module: str) -> "dict[str, Any] | None":
    """Return what the installed module defines, or None if there is none."""
    try:
        names = __import__(module).__dict__
    except ImportError:
        return None
    del sys.modules[module]  # it may be about to be replaced
    return {name: names[name] for name in names if name.isupper()}


def settings_in_force() -> "list[int]":
    """Load the firmware and its stored settings as a start does, but run nothing."""
    from utach.boot import Unit, built_in_settings, open_hardware  # type: ignore[attr-defined]

    hardware = open_hardware(__import__("utach_board"))
    try:
        return list(Unit(hardware, built_in_settings()).settings.values)
    finally:
        hardware.release()


def store_setting(index: int, value: int) -> "tuple[int, bool]":
    """Run the unit until it has stored this. Return the former value, and whether it did."""
    from utach.boot import Unit, built_in_settings, open_hardware  # type: ignore[attr-defined]

    hardware: Any = open_hardware(__import__("utach_board"))
    try:
        hardware.pins.set_relays = lambda energised: None
        unit = Unit(hardware, built_in_settings())
        settings = unit.settings
        former = settings.values[index]
        settings.begin()
        settings.put(index, value)
        settings.commit()
        hardware.system.start_watchdog()
        began_ms = hardware.clock.ticks_ms()
        while unit.status.stored_revision != settings.revision:
            if (hardware.clock.ticks_ms() - began_ms) & 0x3FFFFFFF > _STORE_WITHIN_MS:
                return former, False
            unit.step()
        return former, True
    finally:
        hardware.release()

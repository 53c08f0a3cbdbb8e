"""Starts the unit on a real board, and leaves the board safe however the unit ends."""

import gc
import time

import micropython

from utach import heap, last_run, schema, tracebacks
from utach.status import RESET_CRASH
from utach.storage.eeprom import EepromSlots
from utach.unit import Unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from utach.hardware import Hardware, Slots, System

_CRASH_LOOP_S = 5
_CTRL_C = 3
_PRINTING_MS = 10


def open_port(board: "Any") -> "Any":
    """Return the port's module, or raise RuntimeError if the unit must not run here."""
    port = __import__("utach.ports." + board.PORT + ".hardware", None, None, ("Hardware",))
    port.check_chip()
    return port


def open_hardware(board: "Any") -> "Hardware":
    hardware: Hardware = open_port(board).Hardware(board)
    return hardware


def open_slots(hardware: "Hardware") -> "Slots":
    """Return the store, for reading while the unit does not run."""
    return hardware.files or EepromSlots(hardware.i2c, hardware.clock)


def built_in_settings() -> "Sequence[int]":
    """Return those that `utach build --config` compiled in, if any."""
    try:
        from utach_config import SETTINGS
    except ImportError:
        return schema.DEFAULTS
    settings: Sequence[int] = SETTINGS
    return settings


def run(board: "Any") -> None:
    """Run until Ctrl-C. Any exception releases the relays, is named, and restarts the board."""
    port = open_port(board)
    micropython.alloc_emergency_exception_buf(256)  # for a traceback while the heap is locked
    hardware = unit = uptime_s = None
    try:
        hardware = port.Hardware(board)
        unit = Unit(hardware, built_in_settings())
        gc.collect()
        unit.note_stop()  # or the start would count as the longest pass
        hardware.system.start_watchdog()
        heap.repeat(unit.step)
    except Exception as error:
        crash = error
        if unit:
            unit.note_unstored_change()
            uptime_s = unit.status.uptime_s
            unit = None  # what follows needs memory, and the crash may be for lack of it
    finally:
        if hardware:
            hardware.release()
    _restart(hardware.system if hardware else port.System(), crash, uptime_s)


def _restart(system: "System", crash: Exception, uptime_s: "int | None") -> None:
    """`uptime_s` is None if the unit did not start."""
    try:
        traceback, summary = tracebacks.describe(crash)
    except (MemoryError, OSError):
        traceback = summary = type(crash).__name__
    if last_run.note_crash(system, summary.encode()) and uptime_s is None:
        print(traceback)
        print("utach cannot start, and a restart did not help. The relays are released.")
        return
    if system.reset_cause == RESET_CRASH and (uptime_s or 0) < _CRASH_LOOP_S:
        micropython.kbd_intr(_CTRL_C)
        time.sleep(_CRASH_LOOP_S)  # long enough for USB to come up, so that it can be reflashed
        micropython.kbd_intr(-1)
    system.start_watchdog(RESET_CRASH)  # printing never ends if the USB cable was pulled
    print(traceback)
    time.sleep_ms(_PRINTING_MS)
    system.restart(RESET_CRASH)

"""Starts the unit on a real board, and leaves the board safe however the unit ends."""

import sys
import time

import micropython

from utach import heap, schema
from utach.status import RESET_CRASH
from utach.unit import Unit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from utach.hardware import Hardware

_CRASH_LOOP_S = 5


def open_hardware(board: "Any") -> "Hardware":
    port = __import__("utach.ports." + board.PORT + ".hardware", None, None, ("Hardware",))
    hardware: Hardware = port.Hardware(board)
    return hardware


def built_in_settings() -> "Sequence[int]":
    """Return those that `utach build --config` compiled in, if any."""
    try:
        from utach_config import SETTINGS
    except ImportError:
        return schema.DEFAULTS
    heap.forget("utach_config")
    settings: Sequence[int] = SETTINGS
    return settings


def run(board: "Any") -> None:
    """Run until Ctrl-C. A failure to start ends at the REPL too: a restart would not cure it."""
    hardware = open_hardware(board)
    micropython.alloc_emergency_exception_buf(256)  # for a traceback while the heap is locked
    unit = None
    try:
        unit = Unit(hardware, built_in_settings())
        heap.tidy()
        unit.note_stall()  # or the start would count as the longest pass
        hardware.system.start_watchdog()
        heap.repeat(unit.step)
    except Exception as error:
        if unit is None:
            raise
        crash = error
    finally:
        hardware.release()
    sys.print_exception(crash)
    if hardware.system.reset_cause == RESET_CRASH and unit.status.uptime_s < _CRASH_LOOP_S:
        time.sleep(_CRASH_LOOP_S)  # long enough for USB to come up, so that it can be reflashed
    hardware.system.restart(RESET_CRASH)

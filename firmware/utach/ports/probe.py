"""Finds out whether anything outside drives a pin, before a test signal would drive against it."""

import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SETTLE_MS = 2  # for a pull resistor of 80 kOhm and a few nF
_LOOKS = 8


def driven_pins(names: "list[Any]") -> "list[Any]":
    """Return those that do not follow the chip's own weak pull-down and pull-up.

    All are pulled the same way at once, as jumpers may join them. They are left as inputs.
    """
    driven = set()
    for level, pull in enumerate((machine.Pin.PULL_DOWN, machine.Pin.PULL_UP)):
        pins = [(name, machine.Pin(name, machine.Pin.IN, pull)) for name in names]
        time.sleep_ms(_SETTLE_MS)
        for _ in range(_LOOKS):
            driven.update([name for name, pin in pins if pin() != level])
    return sorted(driven)

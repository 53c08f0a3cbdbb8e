"""A board's own USB port: finding it, and making sure that a request is safe there.

To MicroPython's console the byte 03 is Ctrl-C, and it is in every read request. It would stop a
unit of release 0.1.0, or one that is just starting, and drop its relays. So a probe goes first.
"""

import os
import time

import serial
from serial.tools import list_ports

from utach_tools.errors import OutOfReach, UtachError
from utach_tools.flashing.finding import micropython_ports, only_board

ADDRESS = 1
BAUD = 115200  # any would do but 1200, which sends some boards to their boot loader

# One printable byte: release 0.1.0 never reads its console, and once 512 bytes wait there, Ctrl-C
# from `utach flash` no longer gets through.
_PROBE = b"?"
_GREETING = b"utach modbus"


class NotServed(OutOfReach):
    """No firmware that speaks Modbus answered the probe."""


def only_port() -> str:
    found = micropython_ports()
    if not found:
        raise UtachError(
            "no board found on USB: connect one with a data cable, "
            "or name an RS485 adapter or a gateway with --port or UTACH_PORT"
        )
    return only_board(found)


def serial_number_of(name: str) -> str | None:
    for port in list_ports.comports():
        if os.path.realpath(port.device) == os.path.realpath(name):
            return getattr(port, "serial_number", None)
    return None


def port_with(serial_number: str) -> str | None:
    names = (name for name in micropython_ports() if serial_number_of(name) == serial_number)
    return next(names, None)


def probe(port: serial.SerialBase, name: str, wait_s: float) -> None:
    """Return only if the firmware is running, and takes requests on this port."""
    port.reset_input_buffer()
    port.write(_PROBE)
    deadline_s = time.monotonic() + wait_s
    heard = b""
    while _GREETING not in heard:
        is_late = time.monotonic() > deadline_s  # before the look, as this PC may have stalled
        heard += port.read(4096)
        if is_late and _GREETING not in heard:
            raise NotServed(_advice(name, is_echoed=heard.endswith(_PROBE)))


def _advice(name: str, is_echoed: bool) -> str:
    if is_echoed:
        return (
            f"the board on {name} waits at the MicroPython prompt: "
            "reset it to start the firmware, or install that with utach flash"
        )
    return (
        f"the USB console {name} does not answer, so no request was sent: a unit of release 0.1.0 "
        "needs --port with an RS485 adapter, or an upgrade by utach flash"
    )

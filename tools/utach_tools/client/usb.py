"""A board's own USB port: finding it, and making sure that a request is safe there.

To MicroPython's console the byte 03 is Ctrl-C, and it is in every read request. It would stop a
unit of release 0.1.0, or one that is just starting, and drop its relays. So a probe goes first.
"""

import os
import time

import serial
from serial.tools import list_ports

from utach.modbus.usb import GREETING, PROBE, USB_ADDRESS
from utach_tools.client.framing import has_stream_frame
from utach_tools.errors import OutOfReach, UtachError
from utach_tools.flashing.finding import micropython_ports, only_board

BAUD = 115200  # any would do but 1200, which sends some boards to their boot loader

_PROBE = bytes([PROBE])
_REPEAT_S = 0.25
_READ_BYTES = 4096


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


def probe(port: serial.Serial, name: str, wait_s: float) -> None:
    """Return only if the firmware is running, and takes requests on this port.

    A silent console gets a single byte: release 0.1.0 never reads it, and once 512 bytes wait
    there, Ctrl-C from `utach flash` no longer gets through.
    """
    port.reset_input_buffer()
    port.write(_PROBE)
    began_s = sent_s = time.monotonic()
    heard = b""
    while True:
        now_s = time.monotonic()  # before the look, as this PC may have stalled
        heard += port.read(_READ_BYTES)
        if GREETING in heard:
            return
        if now_s - began_s > wait_s:
            raise NotServed(_advice(name, is_echoed=heard.endswith(_PROBE)))
        if now_s - sent_s > _REPEAT_S and has_stream_frame(heard, USB_ADDRESS):
            port.write(_PROBE)  # the stream may have left no room for the greeting
            sent_s, heard = now_s, heard[-len(GREETING) :]


def _advice(name: str, is_echoed: bool) -> str:
    if is_echoed:
        return (
            f"the board on {name} waits at the MicroPython prompt: "
            "reset it to start the firmware, or install that with utach flash"
        )
    return (
        f"the USB console {name} does not answer, so no request was sent: a unit of release 0.1.0 "
        "needs an RS485 adapter, or an upgrade by utach flash; on a later one, the firmware is "
        "stopped or another program may have the port"
    )

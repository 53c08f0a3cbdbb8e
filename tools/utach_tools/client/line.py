"""The serial port, with advice for each way in which it fails."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial
from serial.tools import list_ports

from utach_tools.client.station import LineFormat
from utach_tools.errors import UtachError

if sys.platform == "win32":
    _FAILURES = (OSError, ValueError)
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)

READ_BYTES = 4096

_READ_S = 0.005
_OPEN_ATTEMPTS = 20
_OPEN_PAUSE_S = 0.05
_PICO_CONSOLE = (0x2E8A, 0x0005)  # USB vendor and product
_PYBOARD_VENDOR = 0xF055


class PortError(UtachError):
    """The port cannot be opened, or has gone."""


class Line:
    """Opens when it is used, and so again after a failure."""

    def __init__(self, name: str, line_format: LineFormat) -> None:
        self.name = name
        self.format = line_format
        self._port: serial.SerialBase | None = None

    @property
    def has_format(self) -> bool:
        """Over plain TCP, the line settings are the gateway's."""
        return not self.name.lower().startswith("socket://")

    def reformat(self, line_format: LineFormat) -> None:
        if line_format != self.format and self.has_format:
            self.close()  # pyserial would change one setting at a time, which a pty may refuse
        self.format = line_format

    def send(self, frame: bytes) -> None:
        with self._opened() as port:
            port.write(frame)

    def receive(self) -> bytes:
        """Return what has come, after a few milliseconds at most."""
        with self._opened() as port:
            return port.read(READ_BYTES)

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(*_FAILURES):
                port.close()

    @contextmanager
    def _opened(self) -> Iterator[serial.SerialBase]:
        self._port = self._port or self._open()
        try:
            yield self._port
        except _FAILURES:
            self.close()
            raise PortError(f"lost the port {self.name}: check its cable or connection") from None

    def _open(self) -> serial.SerialBase:
        _refuse_console(self.name)
        attempts = _OPEN_ATTEMPTS
        while True:
            try:
                return serial.serial_for_url(
                    self.name,
                    baudrate=self.format.baud,
                    parity=self.format.parity[0].upper(),
                    stopbits=self.format.stop_bits,
                    timeout=_READ_S,
                    exclusive=True,
                )
            except (*_FAILURES, TypeError, KeyError) as error:  # the last two: a malformed URL
                attempts -= 1
                # A pty refuses parity when it was set up just so a moment ago.
                if not attempts or _error_number(error) != errno.EINVAL:
                    raise PortError(self._advice(error)) from None
            time.sleep(_OPEN_PAUSE_S)

    def _advice(self, error: Exception) -> str:
        name, number = self.name, _error_number(error)
        if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFound" in str(error):
            found = ", ".join(sorted(port.device for port in list_ports.comports()))
            others = f" (this PC has {found})" if found else ""
            return f"there is no port {name}: plug the RS485 adapter in, and check --port{others}"
        # Windows gives no number, and calls a busy port forbidden.
        if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
            return f"{name} is busy: close the other program that has it open"
        if number in (errno.EACCES, errno.EPERM):
            return (
                f"no permission to open {name}: join the group that owns it "
                "(often: sudo usermod -aG dialout $USER), and log in again"
            )
        if number == errno.EINVAL:
            return f"{name} cannot do {self.format}: use other line settings or another adapter"
        if "://" not in name:
            return f"{name} is not a working serial port: give --port the RS485 adapter's name"
        if isinstance(error.__context__, OSError):
            cause = error.__context__.strerror or error.__context__
            return f"cannot connect to {name} ({cause}): check that the gateway or utach sim runs"
        return f"{name} is no URL that pyserial can open: write it like socket://HOST:PORT"


def _error_number(error: BaseException) -> int | None:
    """pyserial often keeps the number only in the error that it was handling."""
    for each in (error, error.__context__):
        if each and each.args and isinstance(each.args[0], int):
            return each.args[0]
    return None


def _refuse_console(name: str) -> None:
    """Function 03 is Ctrl-C to MicroPython: one read would stop the unit and drop its relays."""
    if "://" in name:
        return
    for port in list_ports.comports():
        is_console = (port.vid, port.pid) == _PICO_CONSOLE or port.vid == _PYBOARD_VENDOR
        if is_console and os.path.realpath(port.device) == os.path.realpath(name):
            raise PortError(
                f"{name} is a board's USB console, where a request would stop the firmware: "
                "give --port the RS485 adapter"
            )

"""The serial port or the connection to a gateway, with advice for each way in which it fails."""

import errno
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import serial
from serial.tools import list_ports

from utach_tools.client import usb
from utach_tools.client.station import LineFormat
from utach_tools.errors import OutOfReach
from utach_tools.flashing.finding import is_micropython_port

if sys.platform == "win32":
    _FAILURES = (OSError, ValueError)
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)

READ_BYTES = 4096

_READ_S = 0.005
_OPEN_ATTEMPTS = 20
_OPEN_PAUSE_S = 0.05
_MODBUS_TCP_PORT = 502


class PortError(OutOfReach):
    """The port cannot be opened, or has gone."""


def is_modbus_tcp(name: str) -> bool:
    return name.lower().startswith("tcp://")


class Line:
    """Opens when it is used, and so again after a failure."""

    def __init__(self, name: str, line_format: LineFormat) -> None:
        self.name = name
        self.format = line_format
        self.is_usb = False  # a board's own port; known once it has been opened
        self._serial_number: str | None = None  # of that board
        self._port: serial.Serial | None = None

    @property
    def is_network(self) -> bool:
        """Then the line settings are the gateway's."""
        return is_modbus_tcp(self.name) or self.name.lower().startswith("socket://")

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def reformat(self, line_format: LineFormat) -> None:
        if line_format != self.format and not self.is_network:
            self.close()  # pyserial would change one setting at a time, which a pty may refuse
        self.format = line_format

    def open(self) -> serial.Serial:
        if not self._port:
            if self._serial_number:
                self.name = self._present_name(self._serial_number)
            self._port = port = self._connect()
            # pyserial has by now resolved a URL such as spy://PORT to the device.
            if not self.is_network and is_micropython_port(str(port.port)):
                self.is_usb = True
                self._serial_number = usb.serial_number_of(str(port.port))
            if self.is_usb:
                self.format = LineFormat(usb.BAUD)
                with self._opened():
                    port.baudrate = usb.BAUD
        return self._port

    def probe(self, wait_s: float) -> None:
        with self._opened() as port:
            usb.probe(port, self.name, wait_s)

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
    def _opened(self) -> Iterator[serial.Serial]:
        port = self.open()
        try:
            yield port
        except _FAILURES as error:
            is_shared = _was_read_by_another(port, error)
            self.close()
            if is_shared:
                raise PortError(
                    f"another program may have the port {self.name}, and takes its bytes: "
                    "close that program"
                ) from None
            raise PortError(f"lost the port {self.name}: check its cable or connection") from None

    def _present_name(self, serial_number: str) -> str:
        """A board that restarts may come back under another name, and another take its old one."""
        if usb.serial_number_of(self.name) == serial_number:
            return self.name
        name = usb.port_with(serial_number)
        if name is None:
            raise PortError(f"lost the port {self.name}: check its cable or connection")
        return name

    def _connect(self) -> serial.Serial:
        attempts = _OPEN_ATTEMPTS
        while True:
            try:
                return serial.serial_for_url(
                    _socket_url(self.name) if is_modbus_tcp(self.name) else self.name,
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
            return f"there is no port {name}: plug it in, and check --port or UTACH_PORT{others}"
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
            return f"{name} is not a working serial port: give --port a board's or an adapter's"
        if isinstance(error.__context__, OSError):
            cause = error.__context__.strerror or error.__context__
            return f"cannot connect to {name} ({cause}): check that the gateway or utach sim runs"
        return f"{name} is no URL of a port: write tcp://HOST:PORT or socket://HOST:PORT"


def _error_number(error: BaseException) -> int | None:
    """pyserial often keeps the number only in the error that it was handling."""
    for each in (error, error.__context__):
        if each and each.args and isinstance(each.args[0], int):
            return each.args[0]
    return None


def _socket_url(name: str) -> str:
    parts = urlsplit(name)
    if not parts.hostname or parts.path.strip("/") or parts.query:
        raise ValueError(name)
    return f"socket://{parts.netloc}" + (f":{_MODBUS_TCP_PORT}" if parts.port is None else "")


def _was_read_by_another(port: serial.Serial, error: BaseException) -> bool:
    """pyserial says the same of an unplugged port, but that one no longer answers a query."""
    if "multiple access" not in str(error):
        return False
    try:
        return port.in_waiting >= 0
    except _FAILURES:
        return False

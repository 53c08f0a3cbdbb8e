"""The RS485 port as a pseudo-terminal."""

import fcntl
import os
import struct
import sys
import termios
import tty
from contextlib import suppress
from functools import partial
from pathlib import Path

from utach import schema
from utach_tools.errors import UtachError
from utach_tools.sim.port import Outbox

_SPEEDS: dict[int, int] = {baud: getattr(termios, f"B{baud}") for baud in schema.BAUDS}
_BAUDS = {speed: baud for baud, speed in _SPEEDS.items()}
_NO_SUCH_BAUD = 1


class PtyPort:
    """The client's end is left closed here, as only then does a read show that no one has it."""

    def __init__(self, baud: int, link: Path | None = None) -> None:
        self._master, client = os.openpty()
        self._device = os.ttyname(client)
        tty.setraw(client)
        attributes = termios.tcgetattr(client)
        attributes[tty.ISPEED] = attributes[tty.OSPEED] = _SPEEDS[baud]
        termios.tcsetattr(client, termios.TCSANOW, attributes)
        os.close(client)
        os.set_blocking(self._master, False)
        self._outbox = Outbox(partial(os.write, self._master))
        self._attended = self._was_set_up = False
        self._link = link
        self.name = str(link or self._device)
        if link:
            try:
                self._make_link(link)
            except UtachError:
                os.close(self._master)
                raise

    def receive(self, most_bytes: int) -> bytes:
        was_attended = self._attended
        try:
            data = os.read(self._master, most_bytes)
            self._attended = bool(data)
        except BlockingIOError:
            data, self._attended = b"", True
        except OSError:
            data, self._attended = b"", False
        if was_attended and not self._attended:
            self._discard_unread()
        self._outbox.flush()
        if sys.platform == "linux":
            self._admit_parity(client_is_done=bool(data))
        return data

    def send(self, frame: bytes) -> None:
        if self._attended:
            self._outbox.send(frame)

    def baud(self) -> int:
        return _BAUDS.get(termios.tcgetattr(self._master)[tty.OSPEED], _NO_SUCH_BAUD)

    def close(self) -> None:
        with suppress(OSError):  # the link may be gone, or another simulator's by now
            if self._link and str(self._link.readlink()) == self._device:
                self._link.unlink()
        os.close(self._master)

    def _make_link(self, link: Path) -> None:
        try:
            if link.is_symlink():
                link.unlink()
            link.symlink_to(self._device)
        except FileExistsError:
            raise UtachError(f"{link} exists and is no symlink: give --link another path") from None
        except OSError as error:
            raise UtachError(
                f"cannot make {link}: {error.strerror}; give --link another path"
            ) from None

    def _discard_unread(self) -> None:
        """Linux would keep it for the next client."""
        self._outbox.clear()
        with suppress(OSError, termios.error):
            client = os.open(self._device, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
            try:
                termios.tcflush(client, termios.TCIFLUSH)
            finally:
                os.close(client)

    def _admit_parity(self, client_is_done: bool) -> None:
        """Leave the next client something to change.

        Linux drops the parity flag of a pty, and Debian's tcsetattr() fails if that leaves all as
        it was: the second open at 8E1 would be refused. Every client sets CLOCAL, which means
        nothing here, so it is cleared again, though not while the client's call may be under way.
        """
        set_up = bool(termios.tcgetattr(self._master)[tty.CFLAG] & termios.CLOCAL)
        if set_up and (self._was_set_up or client_is_done):
            fcntl.ioctl(self._master, termios.TIOCSSOFTCAR, struct.pack("i", 0))
            set_up = False
        self._was_set_up = set_up

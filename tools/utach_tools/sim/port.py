"""What the two kinds of port have in common."""

from collections.abc import Callable
from typing import Protocol


class Port(Protocol):
    """No method ever waits."""

    name: str  # as pyserial opens it

    def receive(self, most_bytes: int) -> bytes: ...

    def send(self, frame: bytes) -> None: ...

    def baud(self) -> int | None:
        """Return the client's baud rate, or None if the port has no such thing."""

    def close(self) -> None: ...


class Outbox:
    """A client that does not read loses whole frames, never a part of one."""

    def __init__(self, write: Callable[[bytes], int]) -> None:
        self._write = write
        self._rest = b""

    def send(self, frame: bytes) -> None:
        self.flush()
        if not self._rest:
            self._rest = frame
            self.flush()

    def flush(self) -> None:
        if self._rest:
            try:
                self._rest = self._rest[self._write(self._rest) :]
            except BlockingIOError:
                return
            except OSError:  # the client has gone, which the next read will show
                self.clear()

    def clear(self) -> None:
        self._rest = b""

"""What the kinds of port have in common."""

from collections.abc import Callable
from typing import Protocol

_KEPT_UNANSWERED_NS = 500_000_000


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


class SharedPort:
    """Several masters on one line. One that has spoken keeps it until the unit replies."""

    def __init__(self, ports: list[Port], now_ns: Callable[[], int]) -> None:
        self._ports = ports  # the one that last spoke is the last
        self._now_ns = now_ns
        self._kept_until_ns = 0
        self.name = "\n".join(port.name for port in ports)

    def receive(self, most_bytes: int) -> bytes:
        kept = self._now_ns() < self._kept_until_ns
        for port in self._ports[-1:] if kept else self._ports:
            if data := port.receive(most_bytes):
                self._ports.remove(port)
                self._ports.append(port)
                self._kept_until_ns = self._now_ns() + _KEPT_UNANSWERED_NS
                return data
        return b""

    def send(self, frame: bytes) -> None:
        self._kept_until_ns = 0
        self._ports[-1].send(frame)

    def baud(self) -> int | None:
        return self._ports[-1].baud()

    def close(self) -> None:
        for port in self._ports:
            port.close()

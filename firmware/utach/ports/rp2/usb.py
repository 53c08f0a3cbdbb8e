"""The USB console as a port for any byte, which never waits for the host.

MicroPython's write waits up to 500 ms for a host that does not read, and for ever once the cable is
pulled and its buffer is full. So one packet is written at a time, and only when the last has gone.
"""

import select
import sys

import micropython
from micropython import const

from utach.ports.usb_repl import enter_raw_repl

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.viper import ptr32

_MOST_READ = const(4)  # each byte takes 0.1 ms
_MOST_WRITTEN = const(63)  # a full packet would need an empty one after it
_AVAILABLE = const(0x400)  # the packet waits for the host


@micropython.viper
def _endpoint() -> int:
    """Return the buffer control of endpoint 2 IN (RP2040 data sheet, section 4.1.2.7)."""
    return int(ptr32(0x501 << 20 | 0x90)[0] & 0xFFFF)


class Usb:
    def __init__(self) -> None:
        micropython.kbd_intr(-1)
        self.wants_raw_repl = False
        self._byte = bytearray(1)
        self._read = sys.stdin.buffer.readinto
        self._write = sys.stdout.buffer.write
        poller = select.poll()
        poller.register(sys.stdin, select.POLLIN)
        self._waiting = poller.ipoll
        self._waiting(0)  # only the first call allocates
        self._suspended = False

    def receive(self, chunk: bytearray) -> int:
        count = 0
        while count < _MOST_READ and any(self._waiting(0)):
            self._read(self._byte)
            chunk[count] = self._byte[0]
            count += 1
            self._suspended = False
        return count

    def send(self, data: "bytes | bytearray", start: int, end: int) -> int:
        before = _endpoint()
        if before & _AVAILABLE or self._suspended:
            return 0
        count = min(end - start, _MOST_WRITTEN)
        self._write(data, start, count)
        self._suspended = _endpoint() == before  # each packet flips a bit of it
        return count

    def close(self) -> None:
        if self.wants_raw_repl:
            enter_raw_repl()

"""A USB serial port that moves as few bytes at a time as a Pico's."""

from utach_tools.virtual.wiring.usb import UsbHost

_MOST_READ = 4
_MOST_WRITTEN = 63


class SimulatedUsb:
    def __init__(self, host: UsbHost) -> None:
        self.wants_raw_repl = False
        self._host = host

    def receive(self, chunk: bytearray) -> int:
        waiting = self._host.to_unit
        if not waiting:
            return 0
        count = min(len(waiting), _MOST_READ)
        chunk[:count] = waiting[:count]
        del waiting[:count]
        return count

    def send(self, data: bytes | bytearray, start: int, end: int) -> int:
        count = min(end - start, _MOST_WRITTEN) if self._host.reading else 0
        self._host.from_unit += data[start : start + count]
        return count

"""The USB console as a port for any byte, which never waits for the host."""

import pyb

from utach.ports.usb_repl import enter_raw_repl


class Usb:
    def __init__(self) -> None:
        self.wants_raw_repl = False
        self._port = pyb.USB_VCP()
        self._port.setinterrupt(-1)

    def receive(self, chunk: bytearray) -> int:
        return self._port.readinto(chunk) or 0

    def send(self, data: "bytes | bytearray", start: int, end: int) -> int:
        port = self._port
        # With CTS a write takes only what fits. MicroPython clears it each time a host connects.
        port.init(flow=port.RTS | port.CTS)
        return port.write(data, start, end - start) or 0  # type: ignore[call-arg]

    def close(self) -> None:
        self._port.init(flow=self._port.RTS)  # as the REPL has it
        if self.wants_raw_repl:
            enter_raw_repl()

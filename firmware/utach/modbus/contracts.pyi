"""What the native block needs of a page of registers that another part serves."""

from typing import Protocol

class Registers(Protocol):
    """Each returns 0, or one of utach.modbus.errors. `start` is the address on the wire."""

    def read(self, start: int, count: int, reply: bytearray) -> int:
        """Put the registers into `reply` from byte 3 on."""
    def write(self, start: int, count: int, frame: bytearray, at: int) -> int:
        """Take the registers from `frame`, from byte `at` on."""

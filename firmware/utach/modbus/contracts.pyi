"""What the parts of the Modbus server need of each other, and of the recorder."""

from typing import Protocol

class Registers(Protocol):
    """A page of the native block. Each returns 0, or one of utach.modbus.errors."""

    def read(self, start: int, count: int, reply: bytearray) -> int:
        """Put the registers from this address on the wire into `reply` from byte 3 on."""
    def write(self, start: int, count: int, frame: bytearray, at: int) -> int:
        """Take the registers from `frame`, from byte `at` on."""

class Outlet(Protocol):
    """A port that the stream can go out through."""

    @property
    def heard_us(self) -> int:
        """When someone else last spoke."""
    @property
    def room(self) -> int:
        """Not 0 if a frame can be sent."""
    def send(self, frame: bytearray, length: int) -> None: ...

"""What the parts of the Modbus server need of each other, and of the recorder."""

from typing import Protocol

class Registers(Protocol):
    """A read-only page of the native block."""

    def read(self, start: int, count: int, reply: bytearray) -> int:
        """Put the registers from this address on the wire into `reply` from byte 3 on.

        Return 0, or one of utach.modbus.errors.
        """

class Outlet(Protocol):
    """A port that the stream can go out through."""

    @property
    def heard_us(self) -> int:
        """When someone else last spoke."""
    @property
    def room(self) -> int:
        """Not 0 if a frame can be sent."""
    def send(self, frame: bytearray, length: int) -> None: ...

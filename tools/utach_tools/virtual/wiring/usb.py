"""The USB cable, and the host at its other end."""

from dataclasses import dataclass, field


@dataclass
class UsbHost:
    to_unit: bytearray = field(default_factory=bytearray)  # boards take bytes from the front
    from_unit: bytearray = field(default_factory=bytearray)
    reading: bool = True  # whether the host takes what the unit sends

"""The PC's end of a board's USB serial port. It outlasts the board's resets."""

from dataclasses import dataclass, field


@dataclass
class Console:
    """Change the switches between two runs of the board."""

    plugged: bool = True
    opened: bool = True  # a program has the port open, and so raises DTR
    reading: bool = True  # if not, the host takes no packet, as when its buffers are full
    unsent: bytearray = field(default_factory=bytearray)  # it goes as fast as the board takes it
    output: bytearray = field(default_factory=bytearray)  # all that has come from the board

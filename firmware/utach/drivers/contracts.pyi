"""What a part on the shared I2C bus provides."""

from typing import Protocol

from utach.hardware import I2c

class Part(Protocol):
    def begin(self, i2c: I2c, now_us: int) -> bool:
        """Begin one transfer if one is due, and return whether it was."""
    def finish(self, succeeded: bool, now_us: int) -> None: ...

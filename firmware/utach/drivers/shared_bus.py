"""Takes turns on the I2C bus. A part that hangs or is missing delays no other by much."""

from utach.heap import made_once

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.drivers.contracts import Part
    from utach.hardware import I2c


@made_once
class SharedBus:
    def __init__(self, i2c: "I2c", parts: "list[Part]") -> None:
        """The first part that has something to send gets the bus."""
        self._i2c = i2c
        self._parts = parts
        self._owner: Part | None = None

    def poll(self, now_us: int) -> None:
        if self._owner:
            result = self._i2c.poll()
            if result:
                self._owner.finish(result > 0, now_us)
                self._owner = None
            return
        for part in self._parts:
            if part.begin(self._i2c, now_us):
                self._owner = part
                return

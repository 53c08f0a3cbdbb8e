"""Takes turns on the I2C bus. A part that hangs or is missing delays no other by much."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.drivers.contracts import Part
    from utach.hardware import I2c


class SharedBus:
    def __init__(self, i2c: "I2c", parts: "list[Part]") -> None:
        """The parts take turns. One that is listed twice gets every second turn."""
        self._i2c = i2c
        self._parts = parts
        self._busy = False
        self._turn = 0

    def poll(self, now_us: int) -> None:
        parts = self._parts
        turn = self._turn
        last = parts[turn]
        if self._busy:
            result = self._i2c.poll()
            if not result:
                return
            self._busy = False
            last.finish(result > 0, now_us)
        count = len(parts)
        for left in range(count - 1, -1, -1):
            turn = (turn + 1) % count
            part = parts[turn]
            if not (left and part is last) and part.begin(self._i2c, now_us):
                self._turn = turn
                self._busy = True
                return

"""Takes turns on the I2C bus. A part that hangs or is missing delays no other by much."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.drivers.contracts import Part
    from utach.hardware import I2c


class SharedBus:
    def __init__(self, i2c: "I2c", parts: "list[Part]") -> None:
        """The parts take turns. One that is listed twice gets two."""
        self._i2c = i2c
        self._parts = parts
        self._busy = False
        self._turn = 0

    def poll(self, now_us: int) -> None:
        parts = self._parts
        turn = self._turn
        if self._busy:
            result = self._i2c.poll()
            if not result:
                return
            self._busy = False
            parts[turn].finish(result > 0, now_us)
        count = len(parts)
        for _ in range(count):
            turn = (turn + 1) % count
            if parts[turn].begin(self._i2c, now_us):
                self._turn = turn
                self._busy = True
                return

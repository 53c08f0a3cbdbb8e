"""Virtual time, and MicroPython's ticks as they would read."""

_TICKS_PERIOD = 1 << 30


class SimulatedClock:
    def __init__(self) -> None:
        self.now_ns = 0
        self.offset_ns = 0  # what the ticks read at time 0, to bring their wrap near

    def ticks_us(self) -> int:
        return (self.now_ns + self.offset_ns) // 1000 % _TICKS_PERIOD

    def ticks_ms(self) -> int:
        return (self.now_ns + self.offset_ns) // 1_000_000 % _TICKS_PERIOD

    def sleep_us(self, duration_us: int, /) -> None:
        self.now_ns += 1000 * duration_us

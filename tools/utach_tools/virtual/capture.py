"""What the PIO programs do, by arithmetic on the input's transitions."""

from array import array
from itertools import count

from utach.measure.square.track import RING
from utach_tools.virtual.clock import SimulatedClock
from utach_tools.virtual.wiring.square import SquareSignal

_STAMP_PERIOD = 1 << 30
_EDGE_PERIOD = 1 << 24  # of the DMA's count
_STRETCH = 8  # more transitions than this in one poll are taken to repeat


class SimulatedCapture:
    def __init__(self, square: SquareSignal, clock: SimulatedClock) -> None:
        self.tick_hz = 62_500_000
        self.stamp = 0
        self.steps = 0
        self.stamps = array("i", bytes(4 * RING))
        self.newest = 0
        self.sense = 1
        self._square = square
        self._clock = clock
        self._min_pulse_ns = 0
        self._next = -1  # the first transition of A not yet looked at
        self._high = False  # A, after the filter

    def set_filter(self, min_pulse_us: int) -> None:
        self._min_pulse_ns = 1000 * min_pulse_us
        if self._next < 0:
            self._next = self._square.a.count(self._clock.now_ns)
            self._high = self._next % 2 == 1

    def poll(self) -> int:
        end = self._square.a.count(self._clock.now_ns - self._min_pulse_ns)
        if end <= self._next:
            self.steps = 0
            return 0
        overruns_ring = end - self._next > 2 * RING
        edges, self.steps = self._stride(end) if overruns_ring else self._walk(end)
        self.stamp = self.stamps[self.newest]
        return edges % _EDGE_PERIOD

    def is_high(self) -> int:
        return self._square.a.level(self._clock.now_ns)

    def _stride(self, end: int) -> tuple[int, int]:
        """Like _walk(), but skip what only repeats."""
        edges = steps = 0
        while self._next < end:
            more_edges, more_steps = self._walk(min(end, self._next + _STRETCH))
            repeats = self._repeats(more_edges, end)
            self._next += repeats * _STRETCH
            edges += more_edges * (1 + repeats)
            steps += more_steps * (1 + repeats)
        return edges, steps

    def _walk(self, end: int) -> tuple[int, int]:
        a, min_pulse_ns = self._square.a, self._min_pulse_ns
        times_ns = a.times_ns(self._next, end)
        b_levels = self._square.b.levels(times_ns)
        edges = steps = 0
        for number, time_ns, b_high in zip(count(self._next), times_ns, b_levels):
            rising = number % 2 == 0
            if rising == self._high:
                continue
            if min_pulse_ns and a.count(time_ns + min_pulse_ns - 1) > number + 1:
                continue
            self._high = rising
            if rising:
                edges += 1
                stamped_ns = time_ns + min_pulse_ns + self._clock.offset_ns
                self.newest = (self.newest + 1) % RING
                self.stamps[self.newest] = stamped_ns * self.tick_hz // 10**9 % _STAMP_PERIOD
            if not b_high:
                steps += 1 if rising else -1
        self._next = end
        return edges, steps

    def _repeats(self, edges: int, end: int) -> int:
        """Return how many stretches like the last can be skipped, leaving one to walk."""
        alike = edges in (0, _STRETCH // 2) and self._square.steady(self._next - _STRETCH)
        return max(0, (end - self._next) // _STRETCH - 1) if alike else 0

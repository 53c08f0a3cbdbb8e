"""A timer's two inputs: their filters (section 18.4.7) and the encoder's table (table 97)."""

import math
from collections.abc import Callable

from host_tests.chips.stm32.peripheral import NS_PER_S, ns_of
from utach_tools.virtual.wiring.square import Trace

_RING = 256  # with more rises at once than this, the firmware reads only the last one's stamp
# By ICxF: the divider of the sampling clock, and how many samples in a row must agree.
_FILTERS = (
    *((1, 0), (1, 2), (1, 4), (1, 8), (2, 6), (2, 8), (4, 6), (4, 8)),
    *((8, 6), (8, 8), (16, 5), (16, 6), (16, 8), (32, 5), (32, 6), (32, 8)),
)


class FilteredInput:
    def __init__(self, trace: Trace, now_ns: int, clock_hz: int) -> None:
        self.trace = trace
        self.number = trace.count(now_ns)  # of the first transition not yet taken
        self.high = self.number % 2 == 1
        self.samples = 0
        self._clock_hz = clock_hz
        self._sample_cycles = 1

    def set_filter(self, code: int, clock_division: int) -> None:
        divider, self.samples = _FILTERS[code]
        self._sample_cycles = divider * (clock_division if code > 3 else 1)

    def next_ns(self, now_ns: int) -> float:
        """Return when the output changes next. A time past `now_ns` is only the earliest."""
        while (time_ns := self.trace.time_ns(self.number)) is not None:
            if time_ns > now_ns:
                return time_ns
            if (self.number % 2 == 0) != self.high:
                if not self.samples:
                    return time_ns
                first = -(-time_ns * self._clock_hz // (NS_PER_S * self._sample_cycles))
                cycles = (self._sample_cycles * (first + n) for n in range(self.samples))
                times_ns = [ns_of(cycle, self._clock_hz) for cycle in cycles]
                if times_ns[-1] > now_ns:
                    return times_ns[-1]
                if all(self.trace.count(at_ns) % 2 != self.high for at_ns in times_ns):
                    return times_ns[-1]
            self.number += 1
        return math.inf

    def take(self) -> None:
        self.number += 1
        self.high = not self.high


class Encoder:
    """Totals what the inputs do. The timer takes the totals away."""

    def __init__(self, a: FilteredInput, b: FilteredInput, repeats: Callable[[int], bool]) -> None:
        """`repeats` says whether both inputs only repeat from a transition of A on."""
        self.inputs = (a, b)
        self.down = False
        self.due_ns = 0.0  # nothing happens sooner
        self._repeats = repeats

    def run(self, now_ns: int) -> tuple[int, int, list[int], int]:
        """Return the counts, the rises of A, the times of the last ones, and the rises of B."""
        a, b = self.inputs
        counts = rises = b_rises = 0
        rises_ns: list[int] = []
        a_ns, b_ns = a.next_ns(now_ns), b.next_ns(now_ns)
        cycle_start: tuple[int, int] | None = None
        while (time_ns := min(a_ns, b_ns)) <= now_ns:
            if a_ns > b_ns:
                b.take()
                self.down = a.high != b.high
                counts += -1 if self.down else 1
                b_rises += b.high
                b_ns = b.next_ns(now_ns)
                continue
            a.take()
            self.down = a.high == b.high
            counts += -1 if self.down else 1
            if a.high:
                rises += 1
                rises_ns.append(int(time_ns))
                skipped = (a.trace.count(now_ns) - a.number) // 2 - 1 if cycle_start else 0
                if cycle_start and skipped > _RING:  # cycles that are like the last, all but one
                    rises_ns.clear()
                    a.number += 2 * skipped
                    b.number += (b.number - cycle_start[1]) * skipped
                    counts += (counts - cycle_start[0]) * skipped
                    rises += skipped
                    b_ns = b.next_ns(now_ns)
                plain = not (a.samples or b.samples) and self._repeats(a.number - 1)
                cycle_start = (counts, b.number) if plain else None
            a_ns = a.next_ns(now_ns)
        self.due_ns = time_ns
        return counts, rises, rises_ns[-_RING:], b_rises

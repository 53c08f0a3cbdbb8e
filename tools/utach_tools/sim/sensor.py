"""Two sensors at a real wheel, whose speed and flaws may change at any moment."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

from utach_tools.virtual.wiring.wheel import Wheel

_SPIKE_NS = 2000
_B_LAG = 0.25  # of a pitch
_TRANSITIONS_KEPT = 10_000  # far more than any reader is behind


@dataclass(frozen=True)
class Flaws:
    missing: int = 0  # teeth in a row
    pitch_error: float = 0  # one sigma, as a share of a pitch
    spikes_hz: float = 0  # on A, at random times


class _Output:
    """A Trace that is written only as far as it is read."""

    def __init__(self, write_until: Callable[[int], None]) -> None:
        self._write_until = write_until
        self._times_ns: list[int] = []
        self._forgotten = 0

    @property
    def high(self) -> bool:
        return len(self._times_ns) % 2 == 1

    def extend(self, times_ns: list[int]) -> None:
        self._times_ns += times_ns
        if len(self._times_ns) > 2 * _TRANSITIONS_KEPT:
            del self._times_ns[:_TRANSITIONS_KEPT]
            self._forgotten += _TRANSITIONS_KEPT

    def count(self, time_ns: int) -> int:
        self._write_until(time_ns)
        return self._forgotten + bisect_right(self._times_ns, time_ns)

    def time_ns(self, number: int) -> int | None:
        at = max(0, number - self._forgotten)
        return self._times_ns[at] if at < len(self._times_ns) else None


class WheelSensor:
    """Places on the wheel are in pitches. A rises at whole ones, as in SquareSignal.turn()."""

    def __init__(self, teeth: int, place: float, now_ns: int) -> None:
        self.a, self.b = _Output(self._write_until), _Output(self._write_until)
        self._teeth = teeth
        self._place = place
        self._now_ns = now_ns
        self._pitches_per_ns = 0.0
        self._flaws = Flaws()
        self._edges = self._shape()
        self._next_spike_ns = math.inf
        self._random = random.Random(0)
        for output, lag in ((self.a, 0), (self.b, _B_LAG)):
            output.extend([now_ns] * (self._edges_before(place - lag) % 2))

    def change(self, now_ns: int, pitch_hz: float, flaws: Flaws) -> None:
        self._write_until(now_ns)
        self._pitches_per_ns = pitch_hz / 1e9
        if flaws != self._flaws:
            self._flaws = flaws
            self._edges = self._shape()
            self._next_spike_ns = now_ns + self._spike_gap_ns()

    def spike(self) -> None:
        self._next_spike_ns = self._now_ns

    def _shape(self) -> list[float]:
        """Return the edges of a turn, a rise first. Each tooth is half a pitch wide."""
        flaws, teeth = self._flaws, self._teeth
        wheel = Wheel.toothed(teeth, range(flaws.missing), flaws.pitch_error)
        return [teeth * angle + side for angle in wheel.angles for side in (-0.5, 0)]

    def _spike_gap_ns(self) -> float:
        rate_hz = self._flaws.spikes_hz
        return _SPIKE_NS + 1e9 * self._random.expovariate(rate_hz) if rate_hz else math.inf

    def _write_until(self, end_ns: int) -> None:
        if end_ns <= self._now_ns:
            return
        end_place = self._place + self._pitches_per_ns * (end_ns - self._now_ns)
        on_a = self._passing(self.a, self._place, end_place, end_ns)
        # A spike inverts the level twice, so it may lie in a high or in a low.
        while (start_ns := max(self._next_spike_ns, self._now_ns + 1)) + _SPIKE_NS <= end_ns:
            on_a += int(start_ns), int(start_ns) + _SPIKE_NS
            self._next_spike_ns = start_ns + self._spike_gap_ns()
        self.a.extend(sorted(on_a))
        self.b.extend(self._passing(self.b, self._place - _B_LAG, end_place - _B_LAG, end_ns))
        self._place, self._now_ns = end_place % self._teeth, end_ns

    def _passing(self, output: _Output, place: float, end_place: float, end_ns: int) -> list[int]:
        """Return the times of the edges between two places."""
        edges, now_ns = self._edges, self._now_ns
        first, last = self._edges_before(place), self._edges_before(end_place)
        times_ns = [now_ns + 1] * (output.high != first % 2)  # a tooth came or went right here
        for number in range(first, last) if first <= last else range(first - 1, last - 1, -1):
            turns, index = divmod(number, len(edges))
            after_ns = (turns * self._teeth + edges[index] - place) / self._pitches_per_ns
            times_ns.append(min(max(now_ns + round(after_ns), now_ns + 1), end_ns))
        return times_ns

    def _edges_before(self, place: float) -> int:
        edges = self._edges
        turns, into_turn = divmod(place - edges[0], self._teeth)
        return int(turns) * len(edges) + bisect_right(edges, edges[0] + into_turn)

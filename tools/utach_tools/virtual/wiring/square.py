"""The two square inputs, A and B."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol, cast

import numpy as np
from numpy.typing import NDArray


class Trace(Protocol):
    """One input as its transitions, numbered from 0. Even ones rise: it is low before them."""

    def count(self, time_ns: int) -> int:
        """Return how many transitions lie at or before this time."""

    def time_ns(self, number: int) -> int | None:
        """Return the time of a transition, or None if it never comes."""


class Recorded:
    def __init__(self, times_ns: "Sequence[int] | NDArray[np.int64]") -> None:
        self._times_ns = array("q", np.asarray(times_ns, dtype=np.int64).tobytes())

    def count(self, time_ns: int) -> int:
        return bisect_right(self._times_ns, time_ns)

    def time_ns(self, number: int) -> int | None:
        return self._times_ns[number] if number < len(self._times_ns) else None


class Periodic:
    """Exact for any length of time, so that a test can span weeks."""

    def __init__(self, first_rise_ns: Fraction, period_ns: Fraction, duty: Fraction) -> None:
        high_ns = period_ns * duty
        self._scale = math.lcm(*(t.denominator for t in (first_rise_ns, period_ns, high_ns)))
        self._first, self._period, self._high = (
            int(t * self._scale) for t in (first_rise_ns, period_ns, high_ns)
        )

    def count(self, time_ns: int) -> int:
        cycles, rest = divmod(time_ns * self._scale - self._first, self._period)
        if cycles < 0:
            return 0
        return 2 * cycles + (1 if rest < self._high else 2)

    def time_ns(self, number: int) -> int:
        exact = self._first + number // 2 * self._period + number % 2 * self._high
        return -(-exact // self._scale)


@dataclass(slots=True)
class _Piece:
    start_ns: int
    trace: Trace
    first: int  # number of the first transition that this piece gives
    offset: int  # the trace's numbers plus this are the input's


class Input:
    """A Trace that is spliced from others, as the signal is changed."""

    def __init__(self) -> None:
        self._newest = _Piece(-1, Recorded([]), 0, 0)
        self._pieces = [self._newest]

    def splice(self, now_ns: int, trace: Trace) -> None:
        """Follow the trace from now on. A difference in level is a transition just after now."""
        first = self.count(now_ns)
        past = trace.count(now_ns)
        offset = first - past + (first - past) % 2
        del self._pieces[:-1000]
        while self._pieces and self._pieces[-1].start_ns >= now_ns:
            self._pieces.pop()
        self._newest = _Piece(now_ns, trace, first, offset)
        self._pieces.append(self._newest)

    def level(self, time_ns: int) -> bool:
        return self.count(time_ns) % 2 == 1

    def levels(self, times_ns: Sequence[int]) -> list[int]:
        """Return the level at each of some rising times, as 0 or 1."""
        piece = self._newest
        if times_ns and piece.start_ns < times_ns[0]:
            count, offset = piece.trace.count, piece.offset
            return [(count(time_ns) + offset) & 1 for time_ns in times_ns]
        return [self.count(time_ns) & 1 for time_ns in times_ns]

    def count(self, time_ns: int) -> int:
        piece = self._newest
        if piece.start_ns < time_ns:  # as in nearly every pass
            return piece.trace.count(time_ns) + piece.offset
        for piece in reversed(self._pieces):
            if piece.start_ns < time_ns:
                return piece.trace.count(time_ns) + piece.offset
        return 0

    def time_ns(self, number: int) -> int | None:
        for piece in reversed(self._pieces):
            if piece.first <= number:
                if number < piece.trace.count(piece.start_ns) + piece.offset:
                    return piece.start_ns + 1
                return piece.trace.time_ns(number - piece.offset)
        return None

    def times_ns(self, first: int, end: int) -> list[int]:
        """Return the times of these transitions, which must all have come."""
        piece = self._newest
        trace, offset = piece.trace, piece.offset
        if first >= piece.first and first >= trace.count(piece.start_ns) + offset:
            times_ns = [trace.time_ns(number) for number in range(first - offset, end - offset)]
        else:
            times_ns = [self.time_ns(number) for number in range(first, end)]
        assert None not in times_ns
        return cast("list[int]", times_ns)


class SquareSignal:
    """Boards read `a` and `b`, and must look again whenever they resume running."""

    def __init__(self) -> None:
        self.a = Input()
        self.b = Input()
        self._since_ns = 0
        self._hz = Fraction(0)
        self._phase = Fraction(7, 8)  # in cycles of A, which rises at 0; both inputs are low

    def turn(self, now_ns: int, hz: float, lead_deg: float | None = 90, duty: float = 0.5) -> None:
        """Turn the shaft on from where it is: A leads when hz > 0, and 0 stops it dead.

        With no lead, B stays as it is.
        """
        turned = self._hz * (now_ns - self._since_ns) / 10**9
        self._phase = ((self._phase + turned) % 1).limit_denominator(10**12)
        self._since_ns, self._hz = now_ns, Fraction(f"{hz:.12g}")
        high = Fraction(f"{duty:.6g}")
        lag = None if lead_deg is None else Fraction(f"{lead_deg:.6g}") / 360
        for wire, delay in ((self.a, Fraction(0)), (self.b, lag)):
            if delay is None or not hz:
                wire.splice(now_ns, Recorded([-1] if wire.level(now_ns) else []))
                continue
            since_rise = (self._phase - delay if hz > 0 else high + delay - self._phase) % 1
            period_ns = 10**9 / abs(self._hz)
            wire.splice(now_ns, Periodic(now_ns - since_rise * period_ns, period_ns, high))

    def steady(self, number: int) -> bool:
        """Return whether both inputs only repeat themselves, from this transition of A on."""
        time_ns = self.a.time_ns(number)
        return bool(self._hz) and time_ns is not None and time_ns > self._since_ns + 1

    def play(self, now_ns: int, a: Trace, b: Trace | None = None) -> None:
        """Follow these traces, whose times count from the first power-up."""
        self._hz = Fraction(0)
        self.a.splice(now_ns, a)
        self.b.splice(now_ns, b or Recorded([]))

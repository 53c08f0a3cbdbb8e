"""Runs the simulated board through a recording, with few passes of the loop where it is silent.

Passes come at their usual rate around each *mark*, a time at which the unit may act: an edge, the
moment when the silence after one proves the speed to be under a setpoint, and the end of a delay
that may have begun. Away from the marks they thin out. Until standstill the reading still falls,
so there they stay within a thousandth of the silence of each other.
"""

import heapq
from array import array
from bisect import bisect_right
from collections.abc import Callable, Sequence

from utach import schema
from utach_tools.virtual.board import SimulatedBoard

_S = 1_000_000_000
_LONGEST_STRIDE_NS = _S  # well inside the wraps of the unit's clocks and counts
_STRIDES_TO_A_MARK = 8  # so that slow chores get their turns on both sides of it
_STRIDES_IN_A_SILENCE = 1000


class Pacer:
    def __init__(
        self,
        board: SimulatedBoard,
        edges_ns: "Sequence[array[int]]",
        after_pass: Callable[[], None],
    ) -> None:
        """`edges_ns` holds, for each input, the times at which it changes."""
        values = board.unit.settings.values
        self._board = board
        self._edges_ns = edges_ns
        self._after_pass = after_pass
        self._levels = _levels(values)
        self._periods_ns = _periods_ns(values, self._levels)
        self._delays_ns = _delays_ns(values)
        self._filter_ns = 1000 * values[schema.MIN_PULSE_US]
        self._samples_sine = values[schema.INPUT_MODE] != schema.SQUARE
        self._state: tuple[int, ...] = ()
        self._timers_ns: list[int] = []  # a heap of the times at which a delay may end
        self._last_mark_ns = 0
        self._busy_until_ns = self._idle_until_ns = 0

    def run_until(self, time_ns: int) -> bool:
        """Return whether anything can have changed. At standstill the board may stay behind."""
        board, began_ns = self._board, self._board.now_ns
        while (now_ns := board.now_ns) < time_ns >= self._idle_until_ns:
            stride_ns = board.pass_ns if now_ns < self._busy_until_ns else self._stride_ns()
            if stride_ns > board.pass_ns:
                if now_ns + stride_ns > time_ns and board.unit.reading.standstill:
                    self._idle_until_ns = now_ns + stride_ns
                    break
                board.stall(max(0, min(stride_ns, time_ns - now_ns) - board.pass_ns))
            board.run_until(min(now_ns + stride_ns, time_ns))
            self._note_timers()
            self._after_pass()
        return board.now_ns > began_ns

    def _stride_ns(self) -> int:
        board, now_ns = self._board, self._board.now_ns
        standstill = board.unit.reading.standstill
        if self._samples_sine and not standstill:
            return board.pass_ns  # or samples would be lost
        marks_ns, last_edge_ns = [self._last_mark_ns, *self._timers_ns[:1]], 0
        for times_ns in self._edges_ns:
            passed = bisect_right(times_ns, now_ns)
            near_ns = times_ns[max(0, passed - 2) : passed + 1]
            marks_ns += (edge + late for edge in near_ns for late in (0, self._filter_ns))
            last_edge_ns = max(last_edge_ns, times_ns[passed - 1] if passed else 0)
        stride_ns = _LONGEST_STRIDE_NS
        if not standstill:
            self._busy_until_ns = last_edge_ns + _STRIDES_IN_A_SILENCE * board.pass_ns
            stride_ns = min(stride_ns, (now_ns - last_edge_ns) // _STRIDES_IN_A_SILENCE)
            rise_ns = self._last_rise_ns() + self._filter_ns
            marks_ns += (rise_ns + period_ns for period_ns in self._periods_ns)
        nearest_ns = min(abs(mark_ns - now_ns) for mark_ns in marks_ns)
        return max(board.pass_ns, min(stride_ns, nearest_ns // _STRIDES_TO_A_MARK))

    def _last_rise_ns(self) -> int:
        times_ns = self._edges_ns[0]
        passed = bisect_right(times_ns, self._board.now_ns)
        return times_ns[(passed - 1) // 2 * 2] if passed else 0

    def _note_timers(self) -> None:
        """A delay begins only with a change in what the relays decide on."""
        unit, now_ns, levels = self._board.unit, self._board.now_ns, self._levels
        reading = unit.reading
        state = (
            bisect_right(levels, reading.level),
            bisect_right(levels, reading.ceiling),
            bisect_right(levels, abs(reading.acceleration)),
            reading.standstill,
            reading.in_doubt,
            reading.direction,
            unit.status.faults,
            unit.status.relays,
        )
        changed = state != self._state
        while self._timers_ns and self._timers_ns[0] <= now_ns:
            self._last_mark_ns = heapq.heappop(self._timers_ns)
        if changed:
            self._state, self._last_mark_ns = state, now_ns
            for delay_ns in self._delays_ns:
                heapq.heappush(self._timers_ns, now_ns + delay_ns)


def _relays(values: Sequence[int]) -> list[Sequence[int]]:
    firsts = range(schema.RELAYS, schema.RELAYS_END, schema.RELAY_STRIDE)
    return [values[first : first + schema.RELAY_STRIDE] for first in firsts]


def _levels(values: Sequence[int]) -> list[int]:
    """Return those at which a relay may close or open."""
    levels = {values[schema.ACCELERATION_ABOVE]}
    for relay in _relays(values):
        under = relay[schema.MODE] == schema.UNDER
        setpoint, hysteresis = relay[schema.SETPOINT], relay[schema.HYSTERESIS]
        levels |= (
            {setpoint + 1, setpoint + 1 + hysteresis}
            if under
            else {setpoint, setpoint - hysteresis}
        )
    return sorted(level for level in levels if level > 0)


def _periods_ns(values: Sequence[int], levels: list[int]) -> list[int]:
    rated_millihz = values[schema.RATED_MILLIHZ]
    at_levels = [1000 * _S * schema.RATED // (rated_millihz * level) for level in levels]
    return [*at_levels, 1000 * _S // values[schema.ZERO_BELOW_MILLIHZ]]


def _delays_ns(values: Sequence[int]) -> set[int]:
    delays_ns = set()
    for relay in _relays(values):
        on_ns, off_ns = 10**6 * relay[schema.ON_DELAY_MS], 10**6 * relay[schema.OFF_DELAY_MS]
        bypass_ns = _S * relay[schema.BYPASS_S]
        delays_ns |= {on_ns, off_ns, bypass_ns, bypass_ns + on_ns}
        if relay[schema.MODE] == schema.CREEP:
            delays_ns.add(_S * values[schema.CREEP_STILL_S])
    return delays_ns - {0}
